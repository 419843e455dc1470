from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.utils import timezone

from billing.signup.models import Application
from tests.support.factories import command
from tests.support.papers import fill_texts
from tests.support.signup import make_application


@pytest.mark.django_db
def test_deliver_forgets_expired_sessions_and_lapsed_applications():
    fill_texts()
    make_application()
    Application.objects.update(status="unverified", submitted_at=timezone.now() - timedelta(2))
    for key, days in (("expired", -1), ("live", 1)):
        Session.objects.create(pk=key, expire_date=timezone.now() + timedelta(days))
    command("deliver")
    assert list(Session.objects.values_list("pk", flat=True)) == ["live"]
    assert not Application.objects.exists()
