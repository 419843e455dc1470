from datetime import datetime

import pytest

from common.values import JAPAN
from tests.portal.staff.conftest import boss  # noqa: F401
from tests.support.papers import fill_texts


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Thursday 12 February 2026, until a test sets `now`."""

    class Clock:
        now = datetime(2026, 2, 12, 10, tzinfo=JAPAN)

    monkeypatch.setattr("django.utils.timezone.now", lambda: Clock.now)
    return Clock


@pytest.fixture(autouse=True)
def open_for_applications(db, settings, client, as_if_committed):
    settings.SIGNUP = True
    client.cookies["django_language"] = "en"
    fill_texts()
