from datetime import date
from decimal import Decimal

import pytest

from billing.insights.usage import OwnUsage
from billing.insights.usage_months import bill_months_known, monthly_use
from billing.insights.usage_peak import ruling_peak
from billing.metering.store import MISSING
from tariffs.models import Plan
from tests.support.factories import add_half_hours, add_total, agree_usage, make_contract, run_bills

pytestmark = pytest.mark.django_db
FEBRUARY, LATER = date(2026, 2, 1), date(2026, 4, 1)


def february(contract, today=LATER):
    return monthly_use(OwnUsage(contract, today), FEBRUARY, FEBRUARY)[0]


def test_a_whole_period_meets_last_years_whole_period():
    contract = make_contract(start="2025-01-10")
    add_total(contract, 310, "2025-01-10", "2025-02-10")
    add_total(contract, 620)
    month = february(contract)
    assert (month.use.per_day, month.before.per_day) == (20, 10)


def test_an_open_period_meets_only_the_same_days():
    contract = make_contract(start="2025-01-10")
    add_half_hours(contract, 1000, "2025-01-10", "2025-02-10")
    add_half_hours(contract, 100, "2025-01-11", "2025-01-16")
    add_half_hours(contract, 200, end="2026-01-15")
    month = february(contract, today=date(2026, 1, 15))
    assert month.is_open
    assert (month.use.days, month.use.kwh, month.before.days, month.before.kwh) == (5, 48, 5, 24)


def test_part_of_a_period_is_not_set_against_a_whole_one():
    contract = make_contract(start="2025-01-25")
    add_total(contract, 100, "2025-01-25", "2025-02-10")
    add_total(contract, 620)
    assert february(contract).before is None


def test_a_period_with_a_gap_is_not_compared():
    contract = make_contract(start="2025-01-10")
    add_half_hours(contract, 200, start="2025-01-10")
    assert february(contract).before.kwh == Decimal("297.6")
    add_half_hours(contract, [200] * 47 + [MISSING], "2026-01-20", "2026-01-21")
    month = february(contract)
    assert (month.use.missing, month.before) == (1, None)


def test_a_billed_month_shows_what_was_billed():
    contract = make_contract()
    add_half_hours(contract, end="2026-01-20")
    agree_usage(contract, 333)
    run_bills()
    month = february(contract)
    assert (month.use.kwh, month.source) == (333, "agreed")


def test_bands_follow_the_plan_in_force_on_each_day():
    contract = make_contract()
    contract.conditions.create(effective_from=date(2026, 1, 21), plan=Plan.objects.get(code="greena-night-a"))
    add_half_hours(contract, 500)
    own = OwnUsage(contract, LATER)
    own.load(date(2026, 1, 20), date(2026, 1, 22))
    before, after = own.each_day(date(2026, 1, 20), date(2026, 1, 22))
    assert [band.name for band in before.by_band] == [None]
    by_name = {band.name.en: kwh for band, kwh in after.by_band.items()}
    assert by_name == {"Day time": 7, "Home time": 9, "Night time": 8}


def test_other_occupants_totals_are_not_known():
    contract = make_contract(start="2026-01-20", end="2026-02-20")
    for start, end in [
        ("2025-12-10", "2026-01-10"),
        ("2026-01-10", "2026-02-10"),
        ("2026-02-10", "2026-03-10"),
    ]:
        add_total(contract, 999, start, end)
    assert bill_months_known(OwnUsage(contract, LATER)) == []


def test_the_ruling_peak_is_found_in_an_earlier_month():
    contract = make_contract("greena-night-a", start_kind="move_in")
    add_half_hours(contract, 9000, "2026-01-01", "2026-01-10")
    add_half_hours(contract, end="2026-03-10")
    add_half_hours(contract, [200] * 37 + [3210] + [200] * 10, "2026-01-20", "2026-01-21")
    run_bills()
    run_bills("2026-03")
    peak = ruling_peak(OwnUsage(contract, LATER))
    assert (peak.kw, peak.contract_kw, peak.billed_in) == (Decimal("6.42"), 6, date(2026, 3, 1))
    assert (peak.month, peak.day, peak.slot) == (FEBRUARY, date(2026, 1, 20), 37)


def test_an_agreed_size_has_no_ruling_peak():
    contract = make_contract()
    add_half_hours(contract)
    run_bills()
    assert ruling_peak(OwnUsage(contract, LATER)) is None
