"""The description is sound, and the API keeps to it whatever it is sent."""

import json
from urllib.parse import quote

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis_jsonschema import from_schema
from jsonschema import Draft202012Validator, ValidationError

from tests.portal.api.conftest import QUOTE, customer_client, meter_file, staff_secret
from tests.portal.api.described import (
    DescribedClient,
    check_response,
    description,
    operations,
    validate,
    with_components,
)

fuzz = settings(max_examples=20, suppress_health_check=list(HealthCheck))
ANY_TEXT = st.text(max_size=12) | st.sampled_from(
    ["\x00", "9" * 30, "-1", "0001-01-01", "9999-12-31", "1e999"]
)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | ANY_TEXT | st.just("\ud800"),
    lambda values: st.lists(values, max_size=2) | st.dictionaries(ANY_TEXT, values, max_size=2),
    max_leaves=3,
)


@pytest.fixture
def known(api, invoice, as_if_committed):
    """A value that works for each required parameter."""
    upload = api.post("/usage-uploads", {"file": meter_file()}).json()
    return {
        "code": "nanaco-eco-b",
        "contract_id": invoice.contract.code,
        "number": invoice.number,
        "upload_id": upload["id"],
        "start": "2026-01-10",
        "end": "2026-01-12",
    }


def call(client, operation, values, body=None):
    places = {"path": {}, "query": {}}
    for parameter in operation["parameters"]:
        if values.get(parameter["name"]) is not None:
            places[parameter["in"]][parameter["name"]] = str(values[parameter["name"]])
    path = operation["path"].format(**{name: quote(text, safe="") for name, text in places["path"].items()})
    if operation["method"] == "get":
        return client.get(path, places["query"])
    if "application/json" in operation["requestBody"]["content"]:
        return client.post(path, json.dumps(QUOTE if body is None else body), "application/json")
    return client.post(path, {"file": meter_file(), **(body or {})})


def test_every_operation_is_exercised(api, known):
    for operation in operations().values():
        call(api, operation, known)
    assert api.succeeded == set(operations())


def test_every_operation_needs_a_token_with_the_scope_that_it_states(admin_user, known):
    scopes = {name: operation["security"][0]["Bearer"][0] for name, operation in operations().items()}
    clients = {scope: DescribedClient(staff_secret(admin_user, [scope])) for scope in set(scopes.values())}
    logged_in = DescribedClient()
    logged_in.force_login(admin_user)
    for name, operation in operations().items():
        assert call(logged_in, operation, known).status_code == 401, name
        statuses = {scope: call(client, operation, known).status_code for scope, client in clients.items()}
        assert statuses.pop(scopes[name]) < 300, name
        assert set(statuses.values()) == {403}, name


def test_a_customer_can_do_all_but_upload(invoice, known):
    client = customer_client(invoice.customer)
    for operation in operations().values():
        call(client, operation, known)
    assert set(operations()) - client.succeeded == {"upload_usage", "get_usage_upload"}


def test_the_schemas_are_valid_and_their_examples_fit_them():
    for name, schema in description()["components"]["schemas"].items():
        Draft202012Validator.check_schema(schema)
        for field in schema.get("properties", {}).values():
            for example in field.get("examples", []):
                validate(example, field)
        assert name == schema["title"]


def test_the_example_request_works(api):
    content = operations()["price_a_quote"]["requestBody"]["content"]["application/json"]
    validate(content["example"], content["schema"])
    assert api.quote(content["example"]).json()["total"] == 6968


def test_a_response_that_breaks_the_description_is_caught(api):
    response = api.quote(QUOTE)
    response.json()["total"] = "6968"
    with pytest.raises(ValidationError):
        check_response(response)
    response.status_code = 201
    with pytest.raises(AssertionError, match="Undocumented"):
        check_response(response)


def test_no_parameter_gives_an_undocumented_answer_or_a_server_error(api, known):
    for operation in operations().values():
        if operation["parameters"]:
            fuzz_parameters(api, operation, known)


def fuzz_parameters(api, operation, known):
    drawn = {each["name"]: from_schema(each["schema"]) | ANY_TEXT for each in operation["parameters"]}

    @fuzz
    @given(st.fixed_dictionaries({}, optional=drawn))
    def run(values):
        assert call(api, operation, known | values).status_code in (200, 404, 422)

    run()


def test_no_quote_gives_an_undocumented_answer_or_a_server_error(api):
    keys = description()["components"]["schemas"]["QuoteRequest"]["properties"]
    changes = [
        st.fixed_dictionaries({key: from_schema(with_components(schema)) | ANY_JSON})
        for key, schema in keys.items()
    ]

    @settings(fuzz, max_examples=60)
    @given(st.one_of(changes))
    def run(change):
        assert api.quote(json.dumps(QUOTE | change)).status_code in (200, 422)

    run()


def test_no_upload_gives_an_undocumented_answer_or_a_server_error(api, as_if_committed):
    operation = operations()["upload_usage"]
    fields = operation["requestBody"]["content"]["multipart/form-data"]["schema"]["properties"]
    drawn = {
        name: from_schema(with_components(schema)).map(str) | ANY_TEXT for name, schema in fields.items()
    }
    drawn["file"] |= ANY_TEXT.map(meter_file)

    @fuzz
    @given(st.fixed_dictionaries({}, optional=drawn))
    def run(form):
        assert call(api, operation, {}, form).status_code in (202, 422)

    run()
