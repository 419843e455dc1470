import errno
import logging

import pytest
from django.db import IntegrityError, OperationalError

from common.errors import Refusal
from portal.web.logs import NoPersonalData

ADDRESS = "hanako@example.com"


@pytest.fixture
def log(caplog):
    private = NoPersonalData()
    caplog.handler.addFilter(private)
    yield caplog
    caplog.handler.removeFilter(private)


@pytest.mark.parametrize(
    ("error", "logged"),
    [
        (IntegrityError(f"Key (email)=({ADDRESS}) already exists"), "IntegrityError"),
        (Refusal("{email} is taken.", email=ADDRESS), "Refusal: {email} is taken."),
        (OSError(errno.ENOSPC, "Full", f"{ADDRESS}.csv"), "OSError: No space left on device"),
        (OperationalError("the server is down"), "OperationalError: the server is down"),
    ],
)
def test_an_exception_keeps_its_type_and_place_but_no_value(log, error, logged):
    try:
        try:
            raise KeyError(ADDRESS)
        except KeyError as cause:
            raise error from cause
    except Exception:
        logging.getLogger("billing").exception("Invoice %s: %s", "202602-000001", error)
    assert f"Invoice 202602-000001: {logged}\n" in log.text
    assert log.text.endswith(f"raise error from cause\n{logged}\n")
    assert "\nKeyError\n" in log.text
    assert ADDRESS not in log.text


def test_an_exception_given_as_the_message_is_trimmed_too(log):
    logging.getLogger("django").error(ValueError(ADDRESS))
    assert log.messages == ["ValueError"]


def test_a_page_that_breaks_is_logged_by_its_route(log, client, db, monkeypatch):
    def broken(*arguments, **options):
        raise ValueError(ADDRESS)

    monkeypatch.setattr("allauth.account.views.PasswordResetFromKeyView.dispatch", broken)
    client.raise_request_exception = False
    assert client.get(f"/accounts/password/reset/key/1-s3cret/?q={ADDRESS}").status_code == 500
    assert "500 GET /accounts/password/reset/key/" in log.text
    assert "s3cret" not in log.text
    assert ADDRESS not in log.text


def test_gunicorn_does_not_quote_a_request_that_it_gave_up_on(caplog):
    logging.getLogger("gunicorn.error").error("Error handling request %s %s", "GET", f"/?q={ADDRESS}")
    assert caplog.messages == ["Error handling request"]
