"""Periods that a run passes over, and the checks that nothing is left unaccounted for."""

from datetime import UTC, date, datetime
from unittest import mock

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing.models import Flag, Hold, Invoice, Recheck, VoidedPeriod
from billing.metering.models import PeriodTotal
from billing.statements.models import Mail
from billing.workflows import tasks
from billing.workflows.bill_runs import runs
from billing.workflows.bill_runs.gaps import periods_awaiting_a_run
from billing.workflows.flags import dismiss_flag
from billing.workflows.lifecycle.reading_days import change_reading_day
from billing.workflows.rechecks import request_recheck
from billing.workflows.verify import coverage
from billing.workflows.voids import void_invoice
from tests.support import factories as f

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")
FEBRUARY, MARCH = date(2026, 2, 1), date(2026, 3, 1)


def noon(day):
    return datetime.fromisoformat(day).replace(hour=3, tzinfo=UTC)


def on(day):
    return mock.patch("django.utils.timezone.now", return_value=noon(day))


def bill(day, *arguments):
    with on(day):
        return f.command("bill", *arguments, "--no-send")


def metered(start="2026-01-10", **fields):
    """A contract with usage from its start into May."""
    f.add_fuel_prices("2026-04", "2026-05")
    contract = f.make_contract(start=start, **fields)
    f.add_half_hours(contract, start=start, end="2026-05-28")
    return contract


def holds():
    return [(hold.bill_month.month, hold.reason) for hold in Hold.objects.order_by("bill_month")]


def billed():
    return [month.month for month in Invoice.objects.live().dates("bill_month", "month")]


def awaiting(day):
    return [(each.code, period.bill_month.month) for each, period in periods_awaiting_a_run(today=f.day(day))]


@pytest.mark.parametrize("remedy", [["--due"], ["--month", "2026-03"]])
def test_a_month_that_was_run_too_early_is_held_when_the_next_is_billed(remedy):
    metered("2026-01-25", reading_day=25, code="LATE")
    bill("2026-02-26", "--month", "2026-02")
    assert "not yet due: 1" in bill("2026-03-21", "--month", "2026-03")
    told = "earlier periods with no invoice: 1\n  LATE 2026-03 (skipped): 2026-02-25 to 2026-03-24 has no"
    assert told in bill("2026-04-26", "--month", "2026-04", "--dry-run")
    assert holds() == []
    output = bill("2026-04-26", "--month", "2026-04")
    assert output.startswith("issued: 1\nalready billed: 0\nheld: 0\n") and told in output
    assert (billed(), holds(), list(coverage.missing_period_faults())) == ([2, 4], [(3, "skipped")], [])

    assert bill("2026-04-27", *remedy).startswith("issued: 1\n")
    assert (billed(), holds()) == ([2, 3, 4], [])
    assert Invoice.objects.get(bill_month=MARCH).kwh == 269  # 28 days of 9.6 kWh


@pytest.mark.parametrize(
    ("first_bill_month", "skipped"), [(None, [2, 3]), (MARCH, [3]), (date(2026, 4, 1), [])]
)
def test_the_first_months_can_be_skipped_but_not_those_before_the_first_bill_month(first_bill_month, skipped):
    metered(first_bill_month=first_bill_month)
    f.run_bills("2026-04")
    assert holds() == [(month, "skipped") for month in skipped]


def test_a_month_on_hold_keeps_its_own_reason():
    contract = f.make_contract()
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills("2026-02")
    assert list(runs.skipped_by(f.run_bills("2026-03"))) == []
    assert (billed(), holds()) == ([3], [(2, "usage")])


def test_finding_skipped_periods_takes_no_query_per_contract():
    counts = []
    for more in (1, 5):
        for _ in range(more):
            metered()
        with CaptureQueriesContext(connection) as captured:
            f.run_bills("2026-03")
        counts.append(len(captured))
    assert counts[1] <= counts[0] and len(holds()) == 6


def test_due_bills_what_has_closed_and_sends_only_that():
    metered()
    bill("2026-02-12", "--month", "2026-02")
    f.make_contract(code="EMPTY", start="2026-03-10")
    assert bill("2026-04-12", "--due", "--dry-run").startswith("would be issued: 2\n")
    assert (billed(), holds()) == ([2], [])
    with on("2026-04-12"):
        output = f.command("bill", "--due")
    assert output.startswith("issued: 2\nalready billed: 0\nheld: 1\n  EMPTY 2026-04 (usage): ")
    assert "not yet due: 2\n" in output and "mailed: 2\n" in output
    assert not Mail.objects.filter(invoice__bill_month=FEBRUARY).exists()


@pytest.mark.parametrize("arguments", [[], ["--due", "--month", "2026-02"]])
def test_bill_takes_either_a_month_or_due(arguments):
    with pytest.raises(CommandError, match="--month"):
        f.command("bill", *arguments)


def void(invoice):
    void_invoice(invoice=invoice, act=Audit(by="sample", at=noon("2026-03-12"), reason="Sample"), send=False)
    return VoidedPeriod.objects.get()


def test_no_run_bills_or_holds_a_voided_month_until_it_is_reopened():
    contract = metered()
    when = {"bill_month": FEBRUARY, "today": f.day("2026-03-12"), "now": timezone.now()}
    planned_before = runs.plan_run(origin="command", **when)
    voided = void(runs.bill_now(contract=contract, **when))
    list(tasks.start_run(planned_before))
    assert runs.summarise(f.run_bills("2026-02")).to_check == 0
    assert runs.bill_now(contract=contract, **when) is None
    bill("2026-03-12", "--due")
    assert (billed(), holds(), list(coverage.missing_period_faults())) == ([3], [], [])
    voided.delete()
    assert runs.bill_now(contract=contract, **when).kwh == 298


def test_a_gap_is_a_fault_until_the_upgrade_holds_it():
    metered(code="HOLE")
    f.run_bills("2026-02")
    metered(code="LATE")
    metered(code="TAKEN-OVER", first_bill_month=date(2026, 4, 1))
    f.run_bills("2026-04")
    Hold.objects.all().delete()
    assert list(coverage.missing_period_faults()) == [
        ("HOLE", "Bill month 2026-03 has no invoice, hold or void.")
    ]
    assert [coverage.hold_skipped_periods(today=date(2026, 6, 1)) for _ in range(2)] == [3, 0]
    held = Hold.objects.values_list("contract__code", "bill_month")
    assert set(held) == {("HOLE", MARCH), ("LATE", FEBRUARY), ("LATE", MARCH)}
    assert list(coverage.missing_period_faults()) == []


def test_closed_periods_await_a_run_from_their_closing_day():
    metered(code="TENTH")
    metered("2026-02-05", code="NEW", reading_day=20)
    metered("2026-01-31", code="LAST", reading_day=31)
    metered(code="LEFT", end="2026-02-03")
    metered(code="READ-LATE").supply_point.reading_dates.create(day=f.day("2026-02-12"))
    metered(code="NOT-OURS", first_bill_month=MARCH)
    assert awaiting("2026-02-02") == []
    assert awaiting("2026-02-10") == [("TENTH", 2), ("LEFT", 2)]
    bill("2026-02-12", "--due")
    assert awaiting("2026-02-19") == []
    assert awaiting("2026-02-27") == [("NEW", 2)]
    assert awaiting("2026-02-28") == awaiting("2026-03-09") == [("NEW", 2), ("LAST", 2)]


def test_a_month_of_use_awaits_a_run_in_the_next_month_until_it_is_held():
    f.make_contract(
        "milife-hv-business", code="HV", start="2026-02-01", reading_day=1, bill_by_month_of_use=True
    )
    assert (awaiting("2026-02-28"), awaiting("2026-03-01")) == ([], [("HV", 2)])
    f.run_bills("2026-02")
    assert awaiting("2026-03-01") == []


def test_a_period_awaits_a_run_by_the_reading_day_that_it_had():
    contract = metered(code="MOVED")
    act = Audit(by="sample", at=noon("2026-01-20"), reason="sample")
    change_reading_day(contract=contract, reading_day=20, from_month=date(2026, 4, 1), act=act)
    assert awaiting("2026-02-11") == [("MOVED", 2)]


def test_an_invoice_that_differs_from_the_records_is_a_fault_unless_staff_know_of_it():
    def faults():
        return list(coverage.outdated_invoice_faults(Invoice.objects.all()))

    invoice = f.make_invoice()
    f.make_invoice()
    total = PeriodTotal.objects.filter(supply_point=invoice.contract.supply_point)
    assert faults() == []
    total.update(kwh=200)
    ((place, cause),) = faults()
    assert place == invoice.number and cause.startswith("It was billed at 6,968 yen, and today's")

    Recheck.objects.create(invoice=invoice, cause="usage", queued_at=timezone.now())
    assert faults() == []
    request_recheck(invoice_ids=[invoice.pk], cause=Flag.Cause.CHECK, now=timezone.now())
    assert faults() == [] and not Recheck.objects.exists()
    dismiss_flag(flag=Flag.objects.get(), reason="Agreed", dismissed_by="sample", now=timezone.now())
    assert faults() == []
    total.delete()
    assert "It can no longer be priced" in faults()[0][1]


def test_a_period_awaits_a_run_although_later_ones_are_on_hold():
    f.make_contract(code="EARLIER")
    f.run_bills("2026-03")
    f.run_bills("2026-04")
    assert awaiting("2026-04-12") == [("EARLIER", 2)]


def test_a_final_period_awaits_a_run_although_an_earlier_one_is_on_hold():
    f.make_contract(code="LEFT", end="2026-02-20")
    f.run_bills("2026-02")
    assert awaiting("2026-02-21") == [("LEFT", 3)]
