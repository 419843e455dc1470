"""A wrong reading date between two invoices. Half-hours here come to 9.6 kWh a day."""

import pytest

from billing.invoicing.models import Flag, Invoice, VoidedPeriod
from billing.metering.models import PeriodTotal
from billing.receivables.ledger import credit_of
from billing.workflows.lifecycle import conditions
from billing.workflows.lifecycle.billed_readings import move_billed_reading
from billing.workflows.lifecycle.period_totals import Figures
from common.errors import Refusal
from tests.billing.workflows.lifecycle.conftest import billed, choose, on
from tests.support import factories as f
from tests.support.money import pay

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("as_if_committed", "records_agree_afterwards")]


def move(contract, day, before=None, after=None):
    move_billed_reading(
        supply_point=contract.supply_point,
        day=f.day(day),
        act=on("2026-04-05", "検針日の訂正"),
        before=Figures(before),
        after=Figures(after),
    )


def bill_by_half_hours(contract):
    f.add_half_hours(contract, end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")


def days(contract):
    return [(start, end) for start, end, _total in billed(contract)]


@pytest.mark.parametrize(("day", "kwh"), [("02-12", [317, 250]), ("02-07", [269, 298])])
def test_both_invoices_move_together(day, kwh):
    contract = f.make_contract()
    bill_by_half_hours(contract)
    move(contract, f"2026-{day}")
    assert days(contract) == [("01-10", day), (day, "03-10")]
    assert [invoice.kwh for invoice in Invoice.objects.live().order_by("start")] == kwh
    assert not Flag.objects.exists()
    with pytest.raises(Refusal, match="already on this day"):
        move(contract, f"2026-{day}")


def test_totals_need_the_clerks_figures():
    contract = f.bill_months([240, 280])
    before = billed(contract)
    with pytest.raises(Refusal, match=r"from 2026-01-10 through 2026-02-11\. The total on record is 240 kWh"):
        move(contract, "2026-02-12", after=260)
    assert (billed(contract), contract.supply_point.reading_dates.count()) == (before, 0)
    move(contract, "2026-02-12", 260, 260)
    assert billed(contract) == [("01-10", "02-12", 6968), ("02-12", "03-10", 7018)]
    assert [f"{total.end:%m-%d}" for total in PeriodTotal.objects.all()] == ["02-12", "03-10"]
    assert not Flag.objects.exists()


@pytest.mark.parametrize(
    ("kwh", "day", "raised"), [([240, 280], "2026-02-12", "2026-02"), ([280, 240], "2026-02-08", "2026-03")]
)
def test_the_money_freed_on_one_side_shows_as_paid_on_the_other(kwh, day, raised):
    contract = f.bill_months(kwh)
    invoices = list(Invoice.objects.all())
    for invoice in invoices:
        pay(invoice, on="2026-04-02")
    move(contract, day, 260, 260)
    paid, up = sum(invoice.total for invoice in invoices), f.invoice_of(contract, raised)
    assert up.left_at_issue == max(6968 + 7018 - paid, 0) < 100
    assert credit_of(contract.customer_id) == max(paid - 6968 - 7018, 0)


def test_a_change_set_for_the_reading_moves_with_it():
    contract = f.make_contract()
    conditions.change_contract(contract=contract, choice=choose(amperes=40), act=on("2026-01-20"))
    bill_by_half_hours(contract)
    move(contract, "2026-02-12")
    sizes = [[part.size for part in each.bill.parts] for each in Invoice.objects.live().order_by("start")]
    assert sizes == [[30], [40]]


def test_occupants_who_changed_between_the_two_dates_each_keep_their_days():
    old = f.make_contract(end="2026-02-11")
    new = f.make_contract(start="2026-02-11", supply_point=old.supply_point)
    bill_by_half_hours(old)
    move(old, "2026-02-13")
    assert days(old) == [("01-10", "02-11")]
    assert days(new) == [("02-11", "02-13"), ("02-13", "03-10")]
    assert not VoidedPeriod.objects.exists()
    move(old, "2026-02-10")
    assert (days(old), days(new)) == ([("01-10", "02-10"), ("02-10", "02-11")], [("02-11", "03-10")])


def test_a_reserve_moves_with_its_main_contract():
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    site = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    line = {"kw": 600, "reserve": "line", "rates": {"basic": "1690.70"}}
    reserve = f.make_contract("milife-hv-reserve-a", **site, **line)
    for edges in [("2026-01-10", "2026-02-10"), ("2026-02-10", "2026-03-10")]:
        f.add_total(main, None, *edges, power_factor=85)
    bill_by_half_hours(main)
    move(main, "2026-02-12")
    assert days(main) == days(reserve) == [("01-10", "02-12"), ("02-12", "03-10")]
