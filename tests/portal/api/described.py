"""A client that holds every response to the API's own OpenAPI description."""

import re
from functools import cache

from django.test import Client
from jsonschema import Draft202012Validator, FormatChecker

ROOT = "/api/v1"


@cache
def description():
    return Client().get(f"{ROOT}/openapi.json").json()


def operations():
    """By ID, each with its `path` and `method`."""
    return {
        operation["operationId"]: {"path": path, "method": method, **operation}
        for path, methods in description()["paths"].items()
        for method, operation in methods.items()
    }


def with_components(schema):
    return {**schema, "components": description()["components"]}


def validate(value, schema):
    Draft202012Validator(with_components(schema), format_checker=FormatChecker()).validate(value)


def operation_at(path):
    # The longest template first, so that `{number}.pdf` wins over `{number}`.
    for operation in sorted(operations().values(), key=lambda operation: -len(operation["path"])):
        if re.fullmatch(re.sub(r"\\{\w+\\}", ".+", re.escape(operation["path"])), path, re.DOTALL):
            return operation
    return None


def check_response(response):
    """Returns the ID of the operation that answered, if any did."""
    operation = operation_at(response.wsgi_request.path)
    responses = operation["responses"] if operation else {"404": {"$ref": "not_found"}}
    assert str(response.status_code) in responses, f"Undocumented: {response.status_code} {response.content}"
    promised = responses[str(response.status_code)]
    if reference := promised.get("$ref"):
        code = reference.split("/")[-1]
        promised = description()["components"]["responses"][code]
        assert response.json()["error"]["code"] == code
    assert [name for name in promised.get("headers", {}) if name not in response] == []
    media_type = response["Content-Type"].split(";")[0]
    assert media_type in promised["content"]
    if media_type == "application/json":
        validate(response.json(), promised["content"][media_type]["schema"])
    return operation and operation["operationId"]


class DescribedClient(Client):
    """Its paths start after /api/v1. `succeeded` names the operations that have answered without an error."""

    def __init__(self, secret=None, **options):
        headers = {"Accept-Language": "en"} | ({"Authorization": f"Bearer {secret}"} if secret else {})
        super().__init__(enforce_csrf_checks=True, headers=headers, **options)
        self.succeeded = set()

    def generic(self, method, path, *args, **options):
        response = super().generic(method, ROOT + path.removeprefix(ROOT), *args, **options)
        operation = check_response(response)
        if response.status_code < 300:
            self.succeeded.add(operation)
        return response

    def quote(self, body):
        return self.post("/quotes", body, "application/json")
