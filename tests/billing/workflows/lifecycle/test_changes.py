"""Changes of size and plan, and the one-year locks."""

from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation

from billing.contracts.commitments import Commitments
from billing.statements.models import Mail
from billing.workflows.lifecycle import conditions, readings
from common.errors import Refusal
from tests.billing.rating.pricing import amounts
from tests.billing.workflows.lifecycle.conftest import choose, history, on
from tests.support import factories as f

pytestmark = pytest.mark.django_db


def change(contract, choice, today="2026-01-20", day=None, reason="", **options):
    act = on(today, reason)
    return conditions.change_contract(
        contract=contract, choice=choice, act=act, effective_from=f.day(day), **options
    )


def test_a_change_begins_on_the_next_reading_day():
    contract = f.make_contract()
    change(contract, choose(amperes=40))
    f.add_total(contract)
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills()
    f.run_bills("2026-03")
    # 1,144 + 120 × 20.93 + 140 × 25.25 + 260 × (0.96 − 4.50) = 6,270.20, and the levy is 1,034.
    assert [f.invoice_of(contract, month).total for month in ("2026-02", "2026-03")] == [6968, 6270 + 1034]
    assert history(contract) == [("change", ["Contract current (A): 30 → 40"])]
    with translation.override("ja"):
        assert "30 → 40" in history(contract)[0][1][0]
        assert history(contract)[0][1][0] in Mail.objects.get(key__startswith="contract-event").text
    with pytest.raises(Refusal, match="are billed"):
        conditions.withdraw_change(contract=contract, effective_from=date(2026, 2, 10), act=on("2026-04-01"))


@pytest.mark.parametrize(
    ("today", "day"),
    [("2026-01-01", "2026-01-10"), ("2026-02-11", "2026-02-12"), ("2026-02-12", "2026-03-10")],
)
def test_the_next_reading_day_follows_the_real_calendar(today, day):
    contract = f.make_contract()
    readings.add_reading_date(supply_point=contract.supply_point, day=date(2026, 2, 12), act=on(today))
    assert change(contract, choose(amperes=40), today).effective_from == f.day(day)


def test_a_change_inside_a_period_is_deliberate_and_priced_in_parts():
    contract = f.make_contract()
    with pytest.raises(Refusal, match="not a reading day; the next is 2026-02-10"):
        change(contract, choose(amperes=60), day="2026-01-25")
    change(contract, choose(amperes=60), day="2026-01-25", inside_period=True)
    f.add_total(contract)
    f.run_bills()
    bill = f.invoice_of(contract).bill
    # 858 × 15 ÷ 31 and 1,716 × 16 ÷ 31. The 260 kWh split 15 × 30 : 16 × 60, which is 83 and 177.
    assert amounts(bill, "basic") == ["415.16", "885.67"]
    # Energy: 58 × 20.93 + 25 × 25.25 = 1,845.19, and 62 × 20.93 + 93 × 25.25 + 22 × 27.89 = 4,259.49.
    # 1,300.83 + 6,104.68 + 260 × (0.77 − 4.50) = 6,435.71.
    assert bill.total == 6435 + 1034


def test_a_withdrawn_change_is_not_billed():
    contract = f.make_contract()
    change(contract, choose(amperes=60), day="2026-01-25", inside_period=True)
    conditions.withdraw_change(contract=contract, effective_from=date(2026, 1, 25), act=on("2026-01-21"))
    f.add_total(contract)
    f.run_bills()
    assert f.invoice_of(contract).total == 6968


def test_a_change_decided_by_us_gives_its_reason_beforehand():
    contract = f.make_contract("tapros-power", kw=10)
    with pytest.raises(Refusal, match="needs a reason"):
        change(contract, choose("tapros-power", kw=12), decided_by_us=True)
    ours = {"decided_by_us": True, "reason": "使用実態が<12 kW>のため"}
    with pytest.raises(Refusal, match="beforehand"):
        change(contract, choose("tapros-power", kw=12), "2026-02-10", "2026-02-10", **ours)
    change(contract, choose("tapros-power", kw=12), **ours)
    assert ours["reason"] in Mail.objects.get().text


def test_the_night_plan_is_binding_until_the_reading_day_of_the_anniversarys_month():
    contract = f.make_contract("greena-night-a", start="2025-03-25", nanaco="7600000000000001")
    assert conditions.locks_of(contract, date(2026, 3, 9)) == Commitments(date(2026, 3, 10), None)
    assert conditions.locks_of(contract, date(2026, 3, 10)) == Commitments(None, None)
    # No other shipped plan serves Kansai.
    contract.exceptions.create(
        rule="area", reason="Sample", recorded_by="clerk", recorded_at=on("2026-01-01").at
    )
    with pytest.raises(Refusal, match="plan cannot change before 2026-03-10"):
        change(contract, choose(amperes=30))
    readings.add_reading_date(supply_point=contract.supply_point, day=date(2026, 3, 9), act=on("2026-02-20"))
    assert change(contract, choose(amperes=30), "2026-02-20").effective_from == date(2026, 3, 9)


@pytest.mark.parametrize(("start", "until"), [("2026-01-10", "2027-01-10"), ("2026-01-11", "2027-02-10")])
def test_a_sizes_year_runs_from_its_first_reading_day(start, until):
    contract = f.make_contract("greena-power", kw=10, start=start)
    assert conditions.locks_of(contract, f.day(start)) == Commitments(None, f.day(until))


def test_an_exception_covers_one_change_and_the_commitment_starts_again():
    contract = f.make_contract("greena-power", kw=10)
    with pytest.raises(Refusal, match="size cannot change before 2027-01-10"):
        change(contract, choose("greena-power", kw=12))
    change(contract, choose("greena-power", kw=12, exception="A machine was added"))
    assert contract.exceptions.values_list("rule", "change_day").get() == ("size_lock", date(2026, 2, 10))
    with pytest.raises(Refusal, match="before 2027-01-10"):
        change(contract, choose("greena-power", kw=13))
    with pytest.raises(Refusal, match="before 2027-02-10"):
        change(contract, choose("greena-power", kw=13), day="2027-01-10")
    change(contract, choose("greena-power", kw=13), day="2027-02-10")
    f.add_total(contract, start="2026-02-10", end="2026-03-10")
    f.run_bills("2026-03")
    assert amounts(f.invoice_of(contract, "2026-03").bill, "basic") == ["13723.56"]  # 12 × 1,143.63


def test_a_new_plan_needs_staffs_confirmation():
    contract = f.make_contract("tapros-power", kw=10)
    with pytest.raises(Refusal, match="motive power only"):
        change(contract, choose("greena-power", kw=10, confirmed=()))
    change(contract, choose("greena-power", kw=10))
    assert history(contract)[0][1][-1].startswith("Confirmed by staff: The load is motive power only / ")


def test_a_size_from_the_connected_load_keeps_its_working():
    contract = f.make_contract("nanaco-eco-c", kva=6)
    with pytest.raises(Refusal, match="gives 25 instead"):
        change(contract, choose("nanaco-eco-c", kva=30, connected_load_kva=Decimal(30)))
    change(contract, choose("nanaco-eco-c", connected_load_kva=Decimal(30)), day="2026-01-10")
    assert history(contract)[0][1][-1].endswith("6 kVA × 95% + 14 kVA × 85% + 10 kVA × 75% = 25.1 ≒ 25")
    f.add_total(contract)
    f.run_bills()
    assert amounts(f.invoice_of(contract).bill, "basic") == ["7150.00"]  # 25 × 286
