"""Contract power that follows demand."""

from decimal import Decimal

import pytest

from billing.invoicing.models import Hold
from tests.billing.rating.pricing import amounts
from tests.support import factories as f

pytestmark = pytest.mark.django_db


def night_contract(start="2026-01-10", **fields):
    contract = f.make_contract("greena-night-a", start=start, **fields)
    f.add_half_hours(contract, 1000, start=start)
    return contract


def spike(contract, day, next_day, kw=14):
    f.add_half_hours(contract, [kw * 500] + [1000] * 47, start=day, end=next_day)


def contract_power(contract):
    f.run_bills()
    return f.invoice_of(contract).bill.parts[0].size


@pytest.mark.parametrize(
    ("day", "next_day", "kw"), [("2025-02-10", "2025-02-11", 14), ("2025-02-09", "2025-02-10", 2)]
)
def test_a_peak_counts_for_eleven_more_bill_months(day, next_day, kw):
    contract = night_contract("2025-01-10")
    spike(contract, day, next_day)
    assert contract_power(contract) == kw


def test_power_above_ten_kw_adds_to_the_basic_charge():
    contract = night_contract()
    spike(contract, "2026-02-09", "2026-02-10")
    f.run_bills()
    # 2,200 + 4 × 396
    assert amounts(f.invoice_of(contract).bill, "basic") == ["3784.00"]


@pytest.mark.parametrize(("watt_hours", "kw"), [(250, "0.5"), (251, "1"), (749, "1"), (750, "2")])
def test_half_a_kw_is_the_least_and_the_rest_rounds_half_up(watt_hours, kw):
    contract = f.make_contract("greena-night-a")
    f.add_half_hours(contract, watt_hours)
    assert contract_power(contract) == Decimal(kw)


def test_a_gap_in_the_history_holds_the_bill():
    contract = night_contract("2025-11-10")
    f.add_half_hours(contract, -1, "2025-12-01", "2025-12-02")
    f.run_bills()
    assert "peak demand of 2025-11-10 to 2025-12-09" in Hold.objects.get().message
    f.add_total(contract, None, "2025-11-10", "2025-12-10", peak_kw=12)
    assert contract_power(contract) == 12


def test_a_previous_occupant_s_demand_does_not_count():
    leaver = f.make_contract("greena-night-a", start="2025-12-10", end="2026-01-10")
    f.add_total(leaver, 900, "2025-12-10", "2026-01-10", peak_kw=20)
    f.add_total(leaver, 900, "2025-11-10", "2025-12-10", peak_kw=20)
    assert contract_power(night_contract(supply_point=leaver.supply_point)) == 2


def test_the_same_customer_s_earlier_contract_counts():
    earlier = f.make_contract("greena-night-a", start="2025-12-10", end="2026-01-10")
    f.add_total(earlier, 900, "2025-12-10", "2026-01-10", peak_kw=20)
    assert contract_power(night_contract(supply_point=earlier.supply_point, customer=earlier.customer)) == 20


@pytest.mark.parametrize(("start_kind", "kw"), [("", 13), ("switch", 14), ("move_in", 2)])
def test_months_under_a_previous_retailer_count(start_kind, kw):
    contract = night_contract(start_kind=start_kind)
    f.add_total(contract, 900, "2025-01-10", "2025-02-10", peak_kw=30)
    f.add_total(contract, 900, "2025-02-10", "2025-03-10", peak_kw=Decimal("12.5"))
    spike(contract, "2025-12-01", "2025-12-02")
    assert contract_power(contract) == kw


@pytest.mark.parametrize(
    ("figures", "reason"), [({"peak_kw": 150}, "power_factor"), ({"power_factor": 100}, "peak")]
)
def test_high_voltage_is_held_without_its_power_factor_or_peak(figures, reason):
    f.add_total(f.make_contract("milife-hv-business", rates=f.HV_RATES), 47000, **figures)
    f.run_bills()
    assert Hold.objects.get().reason == reason


def test_a_reserve_is_billed_beside_its_main_contract_without_its_energy():
    main = f.make_contract("milife-hv-power", kw=600, rates=f.HV_RATES)
    shared = {"customer": main.customer, "supply_point": main.supply_point, "main_contract": main}
    reserve = f.make_contract(
        "milife-hv-reserve-a", kw=600, reserve="line", rates={"basic": "1690.70"}, **shared
    )
    f.add_total(main, 47000, peak_kw=150, power_factor=100)
    f.run_bills()
    # 600 × 1,690.70 × 5%
    assert (f.invoice_of(reserve).kwh, f.invoice_of(reserve).total) == (0, 50721)
    assert f.invoice_of(main).kwh == 47000
