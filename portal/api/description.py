"""What the OpenAPI description says beyond what django-ninja reads from the views."""

from typing import Any

from django.utils import translation
from ninja.openapi.schema import REF_TEMPLATE, OpenAPISchema
from ninja.operation import Operation
from pydantic.json_schema import models_json_schema

from billing.quotes.schema import QuoteRequest
from portal.api.access import Bearer
from portal.api.errors import KINDS, Error, error_body

INTRODUCTION = """\
Quotes, plans, contracts, usage and invoices of Meisai (明細).

- Send a token as `Authorization: Bearer …`. Staff make one in the back office, and customers on their \
account page. A customer's token reads only their own records; others' are not found.
- Whole yen and kWh are numbers. Anything with decimals is a string, so that it stays exact.
- Dates are in Japan time, and a period excludes its `end`.
- A list gives `items` and `next_cursor`. Pass that as `cursor` until it is null.
- Every error is `{"error": {"code", "message", "field"}}`. Messages are in Japanese, or in English with \
`Accept-Language: en`.
"""
_HEADERS = {
    401: {"WWW-Authenticate": {"required": True, "schema": {"type": "string"}}},
    405: {"Allow": {"required": True, "schema": {"type": "string"}}},
    429: {"Retry-After": {"required": True, "description": "Seconds.", "schema": {"type": "integer"}}},
}


class Description(OpenAPISchema):
    def operation_details(self, operation: Operation) -> dict[str, Any]:
        details = super().operation_details(operation)
        (bearer,) = operation.auth_callbacks
        assert isinstance(bearer, Bearer)
        details["operationId"] = operation.view_func.__name__
        details["summary"] = details["operationId"].replace("_", " ").capitalize().replace("pdf", "PDF")
        details["security"] = [{"Bearer": [bearer.scope.value]}]
        details["description"] += f"\n\nNeeds the scope `{bearer.scope}`."
        if bearer.most_bytes:
            details["description"] += f" The body may be up to {bearer.most_bytes:,} bytes."
        impossible = {404: "{" not in operation.path, 413: not bearer.most_bytes}
        details["responses"] |= {
            status: {"$ref": f"#/components/responses/{kind.code}"}
            for status, kind in KINDS.items()
            if not impossible.get(status)
        }
        return details

    def get_components(self) -> dict[str, Any]:
        # The views read a quote request and write errors themselves, so django-ninja does not see these.
        _, extra = models_json_schema(
            [(QuoteRequest, "validation"), (Error, "serialization")], ref_template=REF_TEMPLATE
        )
        self.add_schema_definitions(extra["$defs"])
        with translation.override("en"):
            responses = {kind.code: _error_response(status) for status, kind in KINDS.items()}
        return super().get_components() | {"responses": responses}


def _error_response(status: int) -> dict[str, Any]:
    example = error_body(status, field="end" if status == 422 else "")
    content = {"schema": {"$ref": REF_TEMPLATE.format(model="Error")}, "example": example.model_dump()}
    return {
        "description": example.error.message,
        "headers": _HEADERS.get(status, {}),
        "content": {"application/json": content},
    }
