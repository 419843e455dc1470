"""The client checks each of these against the one error shape."""

from datetime import timedelta

import pytest

from portal.api.access import FAILURES_A_MINUTE
from tests.portal.api.conftest import QUOTE, customer_client, fault, staff_secret
from tests.portal.api.described import DescribedClient
from tests.support.factories import make_customer


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff", b"[" * 100_000, b'{"id": 1, "id": 2}'], ids=len)
def test_a_body_that_is_not_a_json_object(api, body):
    assert api.quote(body).status_code == 400


def test_a_broken_form(api):
    assert api.generic("POST", "/usage-uploads", b"x", "multipart/form-data").status_code == 400


@pytest.mark.parametrize(("path", "length"), [("/quotes", 1_000_001), ("/usage-uploads", 2**40)])
def test_too_large_a_body_is_refused_unread(api, path, length):
    assert api.generic("POST", path, b"x", CONTENT_LENGTH=str(length)).status_code == 413


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_an_unknown_path(api, method):
    assert api.generic(method, "/nothing/here").status_code == 404


def test_a_wrong_method(api):
    response = api.delete("/plans")
    assert (response.status_code, response["Allow"]) == (405, "GET")


@pytest.mark.parametrize(
    "query",
    ["limit=501", "limit=0", "cursor=x", "bill_month=2026-13", "status=x", "month=1", "limit=1&limit=2"],
)
def test_a_bad_parameter_is_named(api, query):
    assert fault(api.get(f"/invoices?{query}")) == (422, query.split("=")[0])


@pytest.mark.parametrize("debug", [False, True])
def test_a_crash_is_logged_and_tells_the_caller_nothing(api, monkeypatch, caplog, settings, debug):
    monkeypatch.setattr("portal.api.quotes.answer_request", lambda *args: {}["private"])
    settings.DEBUG, api.raise_request_exception = debug, False
    response = api.quote(QUOTE)
    assert response.status_code == 500
    assert "private" not in response.text
    assert "private" in caplog.text


def test_messages_are_japanese_unless_english_is_asked_for(api):
    assert "There is nothing" in api.get("/nothing").text
    response = api.get("/nothing", headers={"Accept-Language": ""})
    assert (response["Content-Language"], response.text.isascii()) == ("ja", False)


def test_each_token_has_its_own_rate(api, admin_user, settings, clock):
    settings.API_REQUESTS_A_MINUTE = 2
    responses = [api.get("/plans") for _ in range(3)]
    assert [response.status_code for response in responses] == [200, 200, 429]
    assert responses[-1]["Retry-After"] == "45"
    assert DescribedClient(staff_secret(admin_user)).get("/plans").status_code == 200
    clock(timedelta(seconds=45))
    assert api.get("/plans").status_code == 200


def test_a_customers_tokens_share_one_rate(db, settings, clock):
    settings.API_CUSTOMER_REQUESTS_A_MINUTE, customer = 1, make_customer()
    assert [customer_client(customer).get("/plans").status_code for _ in range(2)] == [200, 429]


def test_wrong_tokens_are_limited_by_address(api, clock):
    stranger = DescribedClient("wrong", REMOTE_ADDR="192.0.2.1")
    statuses = [stranger.get("/plans").status_code for _ in range(FAILURES_A_MINUTE + 1)]
    assert statuses == [401] * FAILURES_A_MINUTE + [429]
    assert api.get("/plans", REMOTE_ADDR="192.0.2.1").status_code == 429
    assert api.get("/plans").status_code == 200
