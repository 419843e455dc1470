from copy import deepcopy
from datetime import datetime, time

import pytest
from django.utils import timezone

from billing.notices.plans import publish_version
from billing.notices.tasks import sweep_notices
from tariffs.models import Plan
from tests.billing.contracts.conftest import (
    load,  # noqa: F401
    refused,  # noqa: F401
)
from tests.portal.staff.conftest import (
    boss,  # noqa: F401
    clerk,  # noqa: F401
)
from tests.support.factories import day

FIRST_TIER = "energy.bands.0.tiers.0.price"


@pytest.fixture(autouse=True)
def set_today(db, monkeypatch):
    """It is 1 March 2026 until a test says otherwise, early enough to be the day before in UTC."""

    def set_to(today):
        now = timezone.make_aware(datetime.combine(day(today), time(0, 30)))
        monkeypatch.setattr(timezone, "now", lambda: now)

    set_to("2026-03-01")
    return set_to


def plan(code="nanaco-eco-b"):
    return Plan.objects.get(code=code)


def edited(code, changes):
    """The plan's first terms, with each dotted path given a new value."""
    document = deepcopy(plan(code).versions.first().document)
    for path, value in changes.items():
        *steps, last = path.split(".")
        node = document
        for step in steps:
            node = node[int(step) if isinstance(node, list) else step]
        node[last] = value
    return document


def publish(start, changes=None, code="nanaco-eco-b"):
    """A rise of the first tier, unless other changes are given."""
    document = edited(code, changes or {FIRST_TIER: "31.50"})
    version = plan(code).versions.create(effective_from=day(start), document=document)
    return publish_version(version=version, today=timezone.localdate(), now=timezone.now())


def told(notice):
    sweep_notices()
    return {recipient.customer for recipient in notice.recipients.all()}
