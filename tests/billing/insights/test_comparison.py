from datetime import date
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.insights.comparison import compare_plans
from tariffs.models import Plan
from tests.portal.customer.records import make_high_voltage_invoice, make_invoice_in_parts
from tests.support.factories import (
    add_half_hours,
    add_total,
    bill_months,
    invoice_of,
    make_contract,
    make_customer,
    make_invoice,
    run_bills,
)

pytestmark = pytest.mark.django_db
TODAY = date(2026, 2, 20)


def options(contract, today=TODAY):
    return {(each.plan.code, each.size): each for each in compare_plans(contract, today).options}


def metered(pattern, plan="nanaco-eco-b", **fields):
    contract = make_contract(plan, start_kind="move_in", **fields)
    add_half_hours(contract, pattern)
    run_bills()
    return contract


def publish_copy(code, like, effective_from=date(2025, 1, 1), **terms):
    plan, _ = Plan.objects.get_or_create(code=code, defaults={"name_ja": code})
    document = Plan.objects.get(code=like).versions.all()[0].document | terms
    plan.versions.create(effective_from=effective_from, published_at=timezone.now(), document=document)


def test_every_size_is_priced_cheapest_first():
    comparison = compare_plans(make_invoice().contract, TODAY)
    found = {(each.plan.code, each.size): each for each in comparison.options}
    assert len(found) == 7 + 44
    assert (comparison.current.cost, comparison.current.points) == (6968, 26)
    assert comparison.saving(found["nanaco-eco-b", 20]) == 858 - 572
    assert comparison.saving(found["nanaco-eco-c", 6]) == 858 - 6 * 286
    assert [each.cost for each in comparison.options] == sorted(each.cost for each in found.values())


def test_an_option_costs_what_a_contract_on_it_is_billed():
    pattern = [120, 900, 40, 333, 1500]
    on_greena, on_tapros = metered(pattern, "greena-power", kw=8), metered(pattern, "tapros-power", kw=5)
    assert options(on_greena)["tapros-power", 5].bills == (invoice_of(on_tapros).bill,)


@pytest.mark.parametrize("plan", ["greena-night-a", "nanaco-eco-b"])
def test_an_unchanged_contract_costs_what_it_was_billed(plan):
    contract = metered([120, 6900, 40, 333, 1500], plan)
    assert compare_plans(contract, TODAY).current.cost == invoice_of(contract).total


def test_the_whole_history_is_priced_at_the_present_size_and_prices():
    contract = make_invoice_in_parts().contract
    publish_copy("nanaco-eco-b", "nanaco-eco-b", date(2026, 3, 1), basic={"table": {"40": "2144"}})
    assert compare_plans(contract, TODAY).current.cost == 6968 - 858 + 2144


def test_a_size_that_the_plan_has_dropped_is_not_priced():
    contract = make_invoice().contract
    publish_copy("nanaco-eco-b", "nanaco-eco-b", date(2026, 3, 1), basic={"table": {"40": "2144"}})
    comparison = compare_plans(contract, TODAY)
    assert (comparison.current.lacks, comparison.best) == ("contract", None)
    assert options(contract)["nanaco-eco-b", 40].bills


def test_only_the_last_twelve_bills_count():
    comparison = compare_plans(bill_months([900] + [100] * 12), date(2027, 3, 1))
    assert [bill.kwh for bill in comparison.current.bills] == [100] * 12


def test_a_breaker_is_judged_by_the_peak():
    contract = metered([100] * 47 + [900], amperes=50)
    risks = {size: each.risk for (plan, size), each in options(contract).items() if plan == "nanaco-eco-b"}
    assert risks == {10: "trips", 15: "trips", 20: "tight", 30: None, 40: None, 50: None, 60: None}
    assert compare_plans(contract, TODAY).best.size == 30


def test_without_half_hours_no_smaller_breaker_is_recommended():
    contract = make_invoice().contract
    assert options(contract)["nanaco-eco-b", 20].risk == "unchecked"
    assert compare_plans(contract, TODAY).best is None


def test_time_bands_need_the_half_hours_that_were_billed():
    publish_copy("night", "greena-night-a", area="04")
    assert options(make_invoice().contract)["night", None].lacks == "usage"
    contract, on_it = metered([200, 700, 50]), metered([200, 700, 50], "night")
    assert options(contract)["night", None].cost == invoice_of(on_it).total
    add_half_hours(contract, 999)
    assert options(contract)["night", None].lacks == "usage"


def test_lighting_and_motive_power_are_not_offered_for_each_other():
    publish_copy("lights", "nanaco-eco-b", area="02")
    assert {plan for plan, _ in options(make_contract("lights", amperes=30))} == {"lights"}
    assert {plan for plan, _ in options(make_contract("greena-power", kw=5))} == {
        "greena-power",
        "tapros-power",
    }


def test_closed_and_barred_plans_are_left_out():
    company = make_contract(customer=make_customer(type="company"))
    assert {plan for plan, _ in options(company)} == {"nanaco-eco-b"}
    Plan.objects.filter(code="nanaco-eco-c").update(withdrawn_from=date(2027, 1, 1))
    assert {plan for plan, _ in options(make_contract())} == {"nanaco-eco-b"}


def test_agreed_prices_are_carried_only_where_they_suffice():
    invoice = make_high_voltage_invoice()
    found = options(invoice.contract)
    assert set(found) == {("milife-hv-business", None), ("milife-hv-power-s", None), ("milife-hv-power", 480)}
    assert {each.cost for each in found.values()} == {invoice.total}


def test_a_commitment_holds_only_the_options_that_would_break_it():
    contract = make_contract("greena-power", kw=Decimal(5))
    add_total(contract)
    comparison, found = compare_plans(contract, TODAY), options(contract)
    assert comparison.locked_until(found["greena-power", 4]) == date(2027, 1, 10)
    assert comparison.locked_until(found["tapros-power", 5]) is None


def test_a_contract_that_ends_first_has_nothing_to_compare():
    assert compare_plans(make_contract(end="2026-03-01"), TODAY) is None


def test_announced_prices_count_for_the_present_plan_and_for_offers():
    on_b, on_c = make_invoice().contract, make_invoice(plan="nanaco-eco-c", kva=6).contract
    leaving = make_invoice(end="2026-06-01").contract
    publish_copy("nanaco-eco-b", "nanaco-eco-b", date(2026, 6, 1), basic={"table": {"30": "1858"}})
    assert compare_plans(on_b, TODAY).current.cost == options(on_c)["nanaco-eco-b", 30].cost == 7968
    assert list(compare_plans(on_c, TODAY).revisions.values()) == [date(2026, 6, 1)]
    assert compare_plans(leaving, TODAY).current.cost == 6968


def test_less_three_phase_power_needs_works_and_never_leads():
    contract = metered([100] * 47 + [1300], "greena-power", kw=8)
    risks = {size: each.risk for (plan, size), each in options(contract).items() if plan == "greena-power"}
    assert [risks[size] for size in (2, 3, 4, 7, 8)] == ["trips", *["equipment"] * 3, None]
    comparison = compare_plans(contract, TODAY)
    assert comparison.saving(options(contract)["greena-power", 4]) > 0
    assert comparison.best is None


def test_a_size_below_the_peak_never_leads_even_where_the_excess_is_cheap():
    contract = metered([100] * 47 + [1300], "greena-power", kw=8)
    publish_copy("excess", "tapros-power", excess={"multiplier": "0.1"})
    assert options(contract)["excess", 1].cost < compare_plans(contract, TODAY).best.cost
    assert compare_plans(contract, TODAY).best.size == 3
