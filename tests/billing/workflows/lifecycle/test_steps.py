"""Equipment, reading dates, levy relief, one-off amounts and the review of demand."""

from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing.demand_review import demand_to_review
from billing.workflows.lifecycle import conditions, equipment, one_offs, readings, relief
from common.errors import Refusal
from tests.billing.invoicing.test_demand import night_contract, spike
from tests.billing.rating.pricing import amounts
from tests.billing.workflows.lifecycle.conftest import choose, history, on
from tests.support import factories as f

pytestmark = pytest.mark.django_db
ACT = on("2026-01-20")


def remove_equipment(contract, day="2026-01-20", kw=12):
    return equipment.change_equipment(
        contract=contract, day=f.day(day), kind="removed", agreed_kw=kw, act=ACT
    )


def test_removed_equipment_splits_the_bill_and_is_then_fixed():
    contract = night_contract()
    spike(contract, "2026-01-15", "2026-01-16", kw=20)
    equipment.withdraw_equipment_change(change=remove_equipment(contract, kw=5), act=ACT)
    change = remove_equipment(contract)
    f.run_bills()
    # (2,200 + 10 × 396) × 10 ÷ 31 = 1,987.096 and (2,200 + 2 × 396) × 21 ÷ 31 = 2,026.838.
    assert amounts(f.invoice_of(contract).bill, "basic") == ["1987.09", "2026.83"]
    with pytest.raises(Refusal, match="are billed"):
        equipment.withdraw_equipment_change(change=change, act=ACT)
    with pytest.raises(Refusal, match="are billed"):
        remove_equipment(contract, "2026-02-09")


@pytest.mark.parametrize(
    ("plan", "kw", "cause"),
    [
        ("nanaco-eco-b", 12, "does not follow demand"),
        ("greena-night-a", None, "needs an agreed"),
        ("greena-night-a", Decimal("1.5"), "whole kW"),
        ("greena-night-a", 0, "whole kW"),
    ],
)
def test_a_senseless_equipment_change_is_refused(plan, kw, cause):
    with pytest.raises(Refusal, match=cause):
        remove_equipment(f.make_contract(plan), kw=kw)


def read_on(contract, day):
    return readings.add_reading_date(supply_point=contract.supply_point, day=f.day(day), act=ACT)


def test_a_late_reading_lengthens_the_period_and_takes_a_change_with_it():
    contract = f.make_contract()
    conditions.change_contract(contract=contract, choice=choose(amperes=40), act=ACT)
    readings.remove_reading_date(reading=read_on(contract, "2026-02-08"), act=ACT)
    assert contract.conditions.last().effective_from == date(2026, 2, 10)
    reading = read_on(contract, "2026-02-12")
    f.add_half_hours(contract, end="2026-02-12")
    f.run_bills()
    # 33 days × 9.6 = 317 kWh, all at 30 A and not prorated. The levy is 317 × 3.98 = 1,261.66.
    # 858 + 120 × 20.93 + 180 × 25.25 + 17 × 27.89 + 317 × (0.77 − 4.50) = 7,206.32.
    assert f.invoice_of(contract).total == 7206 + 1261
    assert history(contract)[-1] == ("reading_date", ["Reading date: 2026-02-10 → 2026-02-12"])
    with pytest.raises(Refusal, match="already covers"):
        readings.remove_reading_date(reading=reading, act=ACT)


@pytest.mark.parametrize("day", ["2026-01-08", "2026-01-30", "2026-02-12"])
def test_a_reading_date_cannot_move_an_invoices_edge(day):
    contract = f.make_invoice().contract
    with pytest.raises(Refusal, match="already covers"):
        read_on(contract, day)
    assert not contract.supply_point.reading_dates.exists()


def test_a_month_has_one_reading():
    contract = f.make_contract()
    read_on(contract, "2026-02-02")
    with pytest.raises(Refusal, match="already set"):
        read_on(contract, "2026-02-18")


def apply_on(contract, day):
    return relief.grant_relief(contract=contract, applied_on=f.day(day), ratio=Decimal("0.8"), act=ACT)


@pytest.mark.parametrize(
    ("applied", "year"), [("2025-12-01", 2026), ("2026-04-10", 2026), ("2026-04-11", 2027)]
)
def test_relief_runs_from_the_april_reading_after_the_application(applied, year):
    row = apply_on(f.make_contract(), applied)
    assert (row.first_bill_month, row.last_bill_month) == (date(year, 5, 1), date(year + 1, 4, 1))


def test_revoked_relief_ends_at_the_next_reading_day():
    contract = f.make_contract()
    apply_on(contract, "2026-01-15")
    apply_on(contract, "2025-03-01")
    assert contract.reliefs.count() == 2
    assert relief.revoke_relief(contract=contract, revoked_on=date(2026, 1, 20), act=ACT) == date(2026, 2, 10)
    f.add_total(contract)
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    # The levy is 1,034. February gets floor(1,034 × 0.8) = 827 off it, and March nothing.
    assert f.invoice_of(contract).total == 6968 - 827
    # 858 + 6,046.60 + 260 × (0.96 − 4.50) = 5,984.20.
    assert f.invoice_of(contract, "2026-03").total == 5984 + 1034
    with pytest.raises(Refusal, match="already billed"):
        relief.revoke_relief(contract=contract, revoked_on=date(2026, 1, 5), act=ACT)


def test_one_off_amounts_can_be_withdrawn_until_they_are_billed():
    contract = f.make_contract()
    fee, _credit, mistake = (
        one_offs.add_one_off(contract=contract, label="見本", amount=amount, act=ACT)
        for amount in (1100, -300, 9)
    )
    one_offs.withdraw_one_off(charge=mistake, act=ACT)
    f.add_total(contract)
    f.run_bills()
    assert f.invoice_of(contract).total == 6968 + 1100 - 300
    with pytest.raises(Refusal, match="has been billed"):
        one_offs.withdraw_one_off(charge=fee, act=ACT)


@pytest.mark.parametrize(
    ("label", "amount", "field"),
    [("見本", 0, "amount"), ("見本", -1_000_001, "amount"), (" ", 1, "label"), ("a\nb", 1, "label")],
)
def test_a_bad_one_off_is_refused(label, amount, field):
    with pytest.raises(Refusal) as refusal:
        one_offs.add_one_off(contract=f.make_contract(), label=label, amount=amount, act=ACT)
    assert refusal.value.field == field


def test_demand_of_500_kw_is_flagged_until_a_power_is_agreed():
    under, over = (f.make_contract("milife-hv-business", rates=f.HV_RATES) for _ in range(2))
    # Rounded half up, these are 499 and 500 kW.
    f.add_total(under, 90000, peak_kw="499.4", power_factor=100)
    f.add_total(over, 90000, peak_kw="499.5", power_factor=100)
    f.run_bills()
    assert demand_to_review(today=date(2026, 3, 1)) == {over.pk: 500}
    agreed = choose("milife-hv-business", kw=520, rates=f.HV_RATES)
    conditions.change_contract(contract=over, choice=agreed, act=on("2026-03-01"))
    assert demand_to_review(today=date(2026, 3, 1)) == {}
