from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest

from billing.insights.forecast import Price, outlook
from billing.metering.store import MISSING
from tests.support.factories import HV_RATES, add_half_hours, add_total, invoice_of, make_contract, run_bills

pytestmark = pytest.mark.django_db
TODAY = date(2026, 1, 24)
WEEK_FROM_SATURDAY = [400] * 96 + [100] * 240


@pytest.mark.parametrize("plan", ["nanaco-eco-b", "greena-night-a"])
def test_steady_use_is_forecast_to_the_yen_of_the_real_bill(plan):
    contract = make_contract(plan, start_kind="move_in")
    day = [100] * 14 + [350] * 34
    add_half_hours(contract, day, end=TODAY)
    ahead = outlook(contract, TODAY)
    add_half_hours(contract, day)
    run_bills()
    invoice = invoice_of(contract)
    assert (ahead.kwh, ahead.expected_kwh) == (186, invoice.kwh)
    assert ahead.price.bill == invoice.bill
    assert ahead.price.fuel_from is None


def test_days_off_are_projected_from_days_off():
    contract = make_contract(start="2026-01-17")
    add_half_hours(contract, WEEK_FROM_SATURDAY, start="2026-01-17", end=TODAY)
    saturday, sunday, monday = outlook(contract, TODAY).expected[7:10]
    assert (saturday, sunday, monday) == (Decimal("19.2"), Decimal("19.2"), Decimal("4.8"))


@pytest.mark.parametrize(
    ("watt_hours", "today", "obstacle"),
    [
        (200, date(2026, 1, 14), "too_early"),
        (200, date(2026, 1, 15), None),
        ([200] * 48 * 4 + [MISSING] * 48, TODAY, "gaps"),
        ([200] * 47 + [MISSING], TODAY, "gaps"),
        ([200] * 100 + [MISSING], TODAY, None),
        (MISSING, TODAY, "no_half_hours"),
    ],
)
def test_thin_data_gives_a_reason_and_no_forecast(watt_hours, today, obstacle):
    contract = make_contract()
    add_half_hours(contract, watt_hours)
    ahead = outlook(contract, today)
    assert ahead.obstacle == obstacle
    assert (ahead.expected is None) == (obstacle is not None)


def test_days_still_on_their_way_are_not_gaps():
    contract = make_contract()
    add_half_hours(contract, end="2026-01-22")
    ahead = outlook(contract, TODAY)
    assert (len(ahead.daily), ahead.missing) == (12, 0)


def test_the_previous_occupant_is_left_out():
    contract = make_contract(start="2026-01-17")
    add_half_hours(contract, 9000, end="2026-01-17")
    add_half_hours(contract, 250, start="2026-01-17", end=TODAY)
    ahead = outlook(contract, TODAY)
    assert (ahead.kwh, ahead.expected_kwh) == (7 * 12, 24 * 12)


def test_unknown_figures_come_from_the_last_bill_and_are_named():
    contract = make_contract("milife-hv-business", kw=100, rates=HV_RATES)
    add_half_hours(contract, 20_000, end="2026-09-20")
    today = date(2026, 9, 20)
    unpriced = outlook(contract, today)
    assert (unpriced.expected_kwh, unpriced.price) == (28_800, None)

    add_total(contract, None, power_factor=97)
    run_bills()
    price = outlook(contract, today).price
    assert price.fuel_from == price.power_factor_from == date(2026, 2, 1)
    assert price.bill.parts[0].power_factor == price.power_factor == 97
    assert price.bill.fuel_unit == invoice_of(contract).bill.fuel_unit


@pytest.mark.parametrize("days", [{"end": TODAY}, {"start": "2026-01-25"}])
def test_a_contract_not_supplied_today_has_no_outlook(days):
    assert outlook(make_contract(**days), TODAY) is None


@pytest.mark.parametrize(("total", "shown"), [(0, 0), (6950, 7000), (19_649, 19_600), (2_139_512, 2_140_000)])
def test_the_amount_is_shown_roughly(total, shown):
    assert Price(SimpleNamespace(total=total)).rough_total == shown
