from datetime import date

import pytest
from django.utils import timezone

from billing.invoicing.calendars import calendar_of
from billing.statements.delivery import Delivery
from billing.statements.models import Mail, Statement
from billing.workflows.bill_runs.progress import Step, month_in_hand, steps_of
from billing.workflows.unsent_statements import withdraw_paid_statements
from common.months import months_through
from tests.support import factories as f
from tests.support.money import correct, pay, void

pytestmark = pytest.mark.usefixtures("db")
FEBRUARY = date(2026, 2, 1)


def codes(step, today="2026-02-15", month=FEBRUARY):
    return set(steps_of(month, today=f.day(today))[step].values_list("code", flat=True))


def test_the_contracts_due_are_those_whose_calendar_has_a_period():
    spans = [
        ("2026-01-10", None),
        ("2026-02-09", "2026-03-10"),
        ("2026-02-10", "2026-03-11"),
        ("2026-02-28", "2026-04-01"),
        ("2026-01-01", "2026-02-28"),
    ]
    contracts = [
        f.make_contract(start=start, end=end, reading_day=reading_day, bill_by_month_of_use=by_use)
        for start, end in spans
        for reading_day, by_use in [(1, True), (10, False), (31, False)]
    ]
    for month in months_through(date(2025, 12, 1), date(2026, 5, 1)):
        assert codes(Step.DUE, month=month) == {c.code for c in contracts if calendar_of(c).period(month)}


def test_usage_is_in_once_it_reaches_the_reading_day():
    f.make_contract(code="NONE")
    f.make_contract(code="THEIRS", first_bill_month=date(2026, 3, 1))
    f.add_total(f.make_contract(code="TOTAL"))
    f.add_half_hours(f.make_contract(code="WHOLE"))
    f.add_half_hours(f.make_contract(code="SHORT"), end="2026-01-20")
    f.add_half_hours(f.make_contract(code="GAPPED"), start="2026-01-20")
    assert codes(Step.USAGE_IN, "2026-02-09") == {"TOTAL"}
    assert codes(Step.USAGE_IN) == {"TOTAL", "WHOLE", "GAPPED"}
    f.run_bills()
    assert codes(Step.USAGE_IN) == {"TOTAL", "WHOLE"}
    assert codes(Step.USAGE_AWAITED) == codes(Step.UNBILLED) == {"NONE", "SHORT", "GAPPED"}


def test_a_corrected_bill_counts_once_and_a_voided_one_not_at_all():
    corrected, voided, paid = (f.make_invoice() for _ in range(3))
    correct(corrected, 200)
    void(voided)
    pay(paid)
    counts = {step: rows.count() for step, rows in steps_of(FEBRUARY, today=date(2026, 3, 9)).items()}
    assert [counts[step] for step in ("due", "billed", "paid", "unpaid", "undelivered")] == [2, 2, 1, 1, 2]


def test_the_month_in_hand_turns_with_the_first_reading_day():
    f.make_invoice()
    assert [month_in_hand(date(2026, 3, day)).month for day in (9, 10)] == [2, 3]


def test_only_paid_statements_that_were_kept_back_are_withdrawn():
    paid, unpaid = (f.make_invoice() for _ in range(2))
    pay(paid)
    assert withdraw_paid_statements(through=FEBRUARY) == 0
    Statement.objects.update(released=False)
    assert withdraw_paid_statements(through=date(2026, 1, 1)) == 0
    assert withdraw_paid_statements(through=FEBRUARY) == 1
    Delivery(bill_month=None, now=timezone.now()).release()
    assert Statement.objects.due(timezone.now()).get().invoice == unpaid
    assert not Mail.objects.filter(invoice=paid).exists()
