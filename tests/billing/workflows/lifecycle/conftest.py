from datetime import datetime

import pytest
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.contracts.history_wording import change_lines
from billing.contracts.models import Conditions
from billing.contracts.plan_selection import PlanSelection
from tariffs.models import Plan
from tests.support.factories import CONDITIONS, command


@pytest.fixture
def records_agree_afterwards(db):
    yield
    assert command("verify").endswith("faults: 0\n")


def on(day, reason=""):
    """Half past midnight in Japan, when it is still the day before in UTC."""
    return Audit(by="clerk", at=timezone.make_aware(datetime.fromisoformat(f"{day} 00:30")), reason=reason)


def choose(plan="nanaco-eco-b", **fields):
    plan = Plan.objects.get(code=plan)
    conditions = Conditions(plan=plan, **{name: fields.pop(name) for name in CONDITIONS if name in fields})
    fields.setdefault("confirmed", plan.versions.all()[0].terms.eligibility.confirm)
    return PlanSelection(conditions=conditions, **fields)


def billed(contract):
    invoices = contract.invoices.live().order_by("start")
    return [(f"{each.start:%m-%d}", f"{each.end:%m-%d}", each.total) for each in invoices]


def history(contract):
    return [(event.kind, change_lines(event)) for event in contract.events.all()]
