"""The daily run looks only at some contracts, and must come to the same as if it looked at all."""

from datetime import date, timedelta
from random import Random
from unittest import mock

import pytest
from django.db import transaction
from django.utils import timezone

from billing.contracts.models import Contract
from billing.invoicing.models import Hold, Invoice, VoidedPeriod
from billing.metering.models import ReadingDate
from billing.workflows import tasks
from billing.workflows.bill_runs import due, runs
from common.months import add_months, day_in, months_through
from tests.support import factories as f

pytestmark = pytest.mark.django_db

MONTHS = list(months_through(date(2025, 11, 1), date(2026, 7, 1)))


def run_due(today):
    run = runs.plan_run(bill_month=None, today=f.day(today), now=timezone.now(), origin="command", send=False)
    list(tasks.start_run(run))
    return runs.summarise(run)


def outcome(today):
    summary = run_due(today)
    invoices = Invoice.objects.order_by("number").values_list("number", "contract", "start", "end", "total")
    holds = Hold.objects.order_by("contract", "bill_month").values_list("contract", "bill_month", "params")
    return summary.issued, summary.held, summary.not_due, summary.yen, list(invoices), list(holds)


def everybody(contracts, today):
    return [due.Chosen(month, set(contracts.values_list("pk", flat=True))) for month in MONTHS]


def shift(random, most):
    return timedelta(random.randint(-most, most))


def add_odd_contract(random):
    by_use = random.random() < 0.15
    usual = 1 if by_use else random.choice([1, 28, 30, 31, *range(1, 32, 3)])
    start = day_in(random.choice(MONTHS[2:5]), random.choice([usual, random.randint(1, 31)]))
    contract = f.make_contract(
        start=start,
        end=random.choice([None, None, start + timedelta(random.randint(1, 80))]),
        reading_day=usual,
        bill_by_month_of_use=by_use,
        first_bill_month=random.choice([None, None, None, MONTHS[4]]),
        earlier_reading_days=random.choice([[], [], [], [], [["2026-03", random.randint(1, 31)]]]),
    )
    f.add_half_hours(contract, start=start, end=random.choice(["2026-04-05", "2026-07-01", "2026-07-01"]))
    for month in MONTHS[3:7]:
        day, kind = contract.usual_reading_in(month) + shift(random, random.choice([3, 16])), random.random()
        if kind < 0.25:
            ReadingDate.objects.get_or_create(supply_point=contract.supply_point, day=day)
        elif kind < 0.5:
            start, end = sorted([day, day + timedelta(random.choice([-20, 20]))])
            if not contract.supply_point.totals.filter(start__lt=end, end__gt=start).exists():
                f.add_total(contract, None, start, end)


def meddle(random, today):
    """Void a month, bill one out of turn, and take back a reading that an invoice may rest on."""
    if invoices := list(Invoice.objects.live().order_by("pk")):
        invoice = random.choice(invoices)
        Invoice.objects.filter(pk=invoice.pk).update(status=Invoice.Status.CANCELLED)
        if random.random() < 0.5:
            VoidedPeriod.objects.create(
                contract=invoice.contract, bill_month=invoice.bill_month, invoice=invoice
            )
    contract = random.choice(list(Contract.objects.order_by("pk")))
    runs.bill_now(contract=contract, bill_month=add_months(today, 1), today=MONTHS[-1], now=timezone.now())
    random.choice(list(ReadingDate.objects.order_by("pk"))).delete()


def test_the_daily_run_bills_holds_and_counts_as_if_it_looked_at_every_contract():
    random = Random(1)
    f.add_fuel_prices("2026-04", "2026-05")
    for _ in range(60):
        add_odd_contract(random)
    for today in map(
        f.day, ["2026-02-09", "2026-02-28", "2026-03-01", "2026-03-17", "2026-03-30", "2026-04-20"]
    ):
        with transaction.atomic(), mock.patch.object(runs, "due_by", everybody):
            expected = outcome(today)
            transaction.set_rollback(True)
        assert outcome(today) == expected
        assert expected[0] and expected[2]
        meddle(random, today)
    assert Hold.objects.exists() and VoidedPeriod.objects.exists()


def test_the_daily_run_looks_at_no_contract_that_is_up_to_date():
    for day, end in ((9, None), (10, None), (11, None), (10, "2026-01-20")):
        contract = f.make_contract(start=date(2026, 1, day), end=end, reading_day=day)
        f.add_half_hours(contract, start="2026-01-01", end="2026-04-01")
        ReadingDate.objects.create(supply_point=contract.supply_point, day=date(2026, 2, day + 1))
    assert run_due("2026-03-09").issued == 5
    summary = run_due("2026-03-10")
    assert (summary.to_check, summary.issued, summary.not_due) == (1, 1, 3)


@pytest.mark.parametrize("record", ["reading", "total's end", "total's start"])
def test_a_meter_read_early_is_billed_that_day(record):
    contract, early = f.make_contract(), date(2026, 1, 26)
    f.add_half_hours(contract)
    if record == "reading":
        ReadingDate.objects.create(supply_point=contract.supply_point, day=early)
    else:
        f.add_total(contract, None, *((contract.start, early) if "end" in record else (early, "2026-03-10")))
    assert [run_due(today).issued for today in (early - timedelta(1), early)] == [0, 1]
