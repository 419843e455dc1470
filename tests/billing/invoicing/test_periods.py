"""Which days are billed, and from which meter data."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.invoicing.models import Hold, Invoice
from billing.metering.models import UsageMonth
from tariffs.models import Plan
from tests.billing.rating.pricing import amounts, quantities
from tests.support import factories as f

pytestmark = pytest.mark.django_db


def billed(contract, *months):
    for month in months:
        f.run_bills(month)
    return [(str(each.start), str(each.end)) for each in contract.invoices.order_by("start")]


def test_a_move_out_and_a_move_in_share_a_metering_period():
    leaver = f.make_contract(start="2025-12-10", end="2026-01-20")
    newcomer = f.make_contract(start="2026-01-24", supply_point=leaver.supply_point)
    f.add_total(leaver, 130, "2026-01-10", "2026-01-20")
    f.add_total(leaver, 190, "2026-01-24", "2026-02-10")
    f.run_bills()
    last, first = f.invoice_of(leaver), f.invoice_of(newcomer)
    # 858 × 10 ÷ 31 and 858 × 17 ÷ 31.
    assert amounts(last.bill, "basic") + amounts(first.bill, "basic") == ["276.77", "470.51"]
    assert (last.header.is_final, first.header.is_final) == (True, False)
    assert billed(leaver, "2026-03") == [("2026-01-10", "2026-01-20")]
    assert [(hold.bill_month.month, hold.reason) for hold in leaver.holds.all()] == [(1, "skipped")]


def test_a_final_bill_does_not_wait_for_the_reading_day():
    contract = f.make_contract(end="2026-01-20")
    f.add_half_hours(contract, end="2026-01-20")
    f.run_bills(today="2026-01-21")
    assert f.invoice_of(contract).due_on == date(2026, 2, 19)


def test_a_total_s_dates_override_the_usual_reading_day():
    contract = f.make_contract()
    f.add_total(contract, end="2026-02-12")
    f.add_total(contract, start="2026-02-12", end="2026-03-09")
    assert billed(contract, "2026-02", "2026-03") == [
        ("2026-01-10", "2026-02-12"),
        ("2026-02-12", "2026-03-09"),
    ]


def test_a_reading_that_slips_over_a_month_s_edge_keeps_its_bill_month():
    contract = f.make_contract(start="2026-01-01", reading_day=1)
    contract.supply_point.reading_dates.create(day=date(2026, 1, 30))
    f.add_half_hours(contract, start="2026-01-01", end="2026-03-01")
    assert billed(contract, "2026-01", "2026-02") == [("2026-01-01", "2026-01-30")]
    assert Invoice.objects.get().bill_month == date(2026, 2, 1)


def test_a_reading_date_that_arrives_late_bills_no_day_twice():
    contract = f.make_contract()
    f.add_half_hours(contract, end="2026-03-10")
    f.run_bills()
    contract.supply_point.reading_dates.create(day=date(2026, 2, 8))
    assert billed(contract, "2026-03") == [("2026-01-10", "2026-02-10"), ("2026-02-10", "2026-03-10")]


def test_high_voltage_can_take_the_month_of_use_as_its_bill_month():
    contract = f.make_contract(
        "milife-hv-power",
        start="2026-02-01",
        reading_day=1,
        bill_by_month_of_use=True,
        kw=600,
        rates=f.HV_RATES,
    )
    f.add_total(contract, 47000, "2026-02-01", "2026-03-01", peak_kw=150, power_factor=100)
    assert billed(contract, "2026-02") == [("2026-02-01", "2026-03-01")]
    assert f.invoice_of(contract).bill.fuel_unit == Decimal("-8.44")


def test_a_period_that_starts_before_its_plan_is_held():
    contract = f.make_contract("tapros-power", start="2025-08-10", kw=5)
    f.add_total(contract, start="2025-08-10", end="2025-09-10")
    f.run_bills("2025-09")
    assert Hold.objects.get().reason == "plan"


def test_a_new_price_inside_a_period_cuts_it_in_two():
    plan = Plan.objects.get(code="greena-power")
    document = plan.versions.get().document
    document["basic"]["per_unit"] = "1240.00"
    plan.versions.create(effective_from=date(2026, 2, 1), published_at=timezone.now(), document=document)
    plan.versions.create(effective_from=date(2026, 1, 20), document=document)
    bill = f.make_invoice(620, plan="greena-power", kw=10).bill
    # 11,436.30 × 22 ÷ 31 and 12,400 × 9 ÷ 31; the draft counts for nothing.
    assert amounts(bill, "basic") == ["8116.08", "3600.00"]
    assert quantities(bill) == [440, 180]


def test_a_total_stands_in_for_incomplete_half_hours_unless_the_plan_has_bands():
    tiered, banded = f.make_contract(), f.make_contract("greena-night-a")
    for contract in (tiered, banded):
        f.add_half_hours(contract, end="2026-02-09")
        f.add_total(contract)
    f.run_bills()
    assert (f.invoice_of(tiered).kwh, f.invoice_of(tiered).header.usage_source) == (260, "total")
    assert banded.holds.get().reason == "usage"


@pytest.mark.parametrize(("total", "holds"), [(297, []), (298, []), (299, ["conflict"]), (296, ["conflict"])])
def test_a_total_must_agree_with_its_half_hours(total, holds):
    contract = f.make_contract()
    f.add_half_hours(contract)  # 297.6 kWh
    f.add_total(contract, total)
    f.run_bills()
    assert [hold.reason for hold in Hold.objects.all()] == holds


def test_hourly_data_cannot_set_contract_power():
    f.add_half_hours(f.make_contract("greena-night-a"))
    UsageMonth.objects.update(hourly_days=1)
    f.run_bills()
    assert Hold.objects.get().reason == "peak"


def test_relief_applies_in_its_own_months():
    contract = f.make_contract("greena-power", kw=10)
    contract.reliefs.create(ratio="0.4", first_bill_month=date(2025, 5, 1), last_bill_month=date(2026, 2, 1))
    f.add_total(contract, 1000)
    f.add_total(contract, 1000, "2026-02-10", "2026-03-10")
    billed(contract, "2026-02", "2026-03")
    assert [f.invoice_of(contract, month).bill.levy.amount for month in ("2026-02", "2026-03")] == [
        2388,
        3980,
    ]
