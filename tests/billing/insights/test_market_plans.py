"""Comparisons, forecasts and price-rise estimates on plans with no size, options or monthly figures."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.insights.comparison import compare_plans
from billing.insights.forecast import outlook
from billing.notices.plans import publish_version
from billing.notices.price_effects import price_effects
from portal.customer.forms import PlanChangeForm
from tariffs.models import Plan, PublishedFuelUnit
from tests.billing.insights.test_comparison import TODAY, metered, options
from tests.support.factories import (
    add_fuel_prices,
    add_half_hours,
    add_total,
    invoice_of,
    make_contract,
    run_bills,
)
from tests.support.market_plans import add_spot, named, publish

pytestmark = pytest.mark.django_db
USE = [120, 900, 40, 333, 1500]
FEBRUARY = date(2026, 2, 1)


def test_each_kind_of_plan_costs_what_a_contract_on_it_is_billed():
    sizes = dict.fromkeys(["block", "block-published", "capacity", "market"]) | dict.fromkeys(
        ["spot-linked", "seasons", "per-day", "stepped", "flat"], 3
    )
    plans = {code: publish(code) for code in sizes}
    plans["capacity"].adjustment_units.create(code="capacity", bill_month=FEBRUARY, yen=100)
    add_spot("2026-01-01", "2026-02-10", ["9.10", "31.55", "14.00"])
    first = metered(USE, "market")
    # Published after the first bill, so that bill's own indices do not have it.
    PublishedFuelUnit.objects.create(
        plan=plans["block-published"], bill_month=FEBRUARY, yen_per_kwh=2, block_yen=30
    )
    contracts = {code: metered(USE, code, kva=size) for code, size in sizes.items()}
    billed = {code: invoice_of(contract).total for code, contract in contracts.items()}
    for contract in (first, contracts["block"], contracts["seasons"]):
        found = options(contract)
        assert {code: found[code, size].cost for code, size in sizes.items()} == billed


def test_a_contract_without_a_size_is_offered_sizes_that_cover_its_peak():
    publish("block")
    publish("flat", size={"unit": "kva", "under": 8})
    publish("stepped")
    comparison = compare_plans(metered([200, 2200], "block"), TODAY)
    assert comparison.needs_a_size and comparison.current.size is None
    assert {(each.plan.code, each.size): each.risk for each in comparison.options if each.size} == {
        ("flat", 5): "tight",
        ("flat", 6): "tight",
        ("flat", 7): None,
        ("stepped", 5): "tight",
        ("stepped", 7): None,
    }


def test_what_another_plan_lacks_is_named():
    for code in ("block", "capacity", "market", "spot-linked", "block-published"):
        publish(code)
    by_total = make_contract("block")
    add_total(by_total)
    contract = metered(USE, "block")
    assert {code: each.lacks for (code, _size), each in options(contract).items() if each.lacks} == {
        "block-published": "fuel_prices",
        "capacity": "plan_unit",
        "market": "spot_prices",
        "spot-linked": "spot_prices",
    }
    assert options(by_total)["market", None].lacks == "usage"


def test_present_options_and_methods_count_where_the_other_plan_has_them():
    publish("block")
    publish(
        "flat",
        options={
            "two_years": named("見本", monthly=-10),
            "other": named("見本", monthly=-20),
            "web": named("見本", monthly=-30, follows="email"),
        },
    )
    contract = metered(USE, "block")
    contract.options.create(code="two_years", start=date(2026, 2, 15))
    [bill] = options(contract)["flat", 3].bills
    assert [line.code for line in bill.lines if line.code] == ["two_years", "web"]


def test_the_request_form_asks_for_a_size_only_if_a_plan_has_one():
    publish("block")
    publish("market")
    Plan.objects.exclude(code__in=["block", "market"]).update(withdrawn_from=date(2027, 1, 1))
    contract = make_contract("block")
    assert "size" not in PlanChangeForm(contract=contract, day=TODAY).fields
    publish("flat")
    fields = PlanChangeForm(contract=contract, day=TODAY).fields
    assert "size" in fields
    assert dict(fields["plan"].choices) == {"market": "見本 market", "flat": "見本 flat (kVA)"}


def test_a_new_fee_for_the_customers_method_is_in_the_price_rise_estimate():
    plan = publish("capacity")
    plan.adjustment_units.create(code="capacity", bill_month=FEBRUARY, yen=100)
    contract = metered(USE, "capacity")
    document = plan.versions.get().document | {
        "options": {"web": named("見本", monthly=110, follows="email")}
    }
    version = plan.versions.create(effective_from=date(2026, 6, 1), document=document)
    notice = publish_version(version=version, today=TODAY, now=timezone.now())
    [effect] = price_effects(notice, type(contract).objects.all(), bills=12)
    assert (effect.before, effect.difference) == (invoice_of(contract).total, 110)


def test_a_price_rise_estimate_makes_no_query_for_each_contract():
    plan = publish("block")
    first, _second = (metered(USE, "block") for _ in range(2))
    document = plan.versions.get().document | {"block": {"kwh": 15, "charge": 600}}
    version = plan.versions.create(effective_from=date(2026, 6, 1), document=document)
    notice, counts = publish_version(version=version, today=TODAY, now=timezone.now()), {}
    for contracts in (type(first).objects.filter(pk=first.pk), type(first).objects.all()):
        with CaptureQueriesContext(connection) as queries:
            found = len(price_effects(notice, contracts, bills=1))
        counts[found] = len(queries)
    assert counts[1] == counts[2]


def test_a_forecast_projects_the_spot_prices_that_are_not_in():
    publish("market")
    contract, today, prices = make_contract("market"), date(2026, 1, 24), ["8.00", "21.50"]
    add_half_hours(contract, [100, 350])
    add_spot("2026-01-10", "2026-01-14", prices)
    unpriced = outlook(contract, today)
    assert unpriced.expected and unpriced.price is None
    add_spot("2026-01-14", "2026-01-26", prices)
    price = outlook(contract, today).price
    add_spot("2026-01-26", "2026-02-10", prices)
    assert (price.days_without_spot, outlook(contract, today).price.days_without_spot) == (15, 0)
    run_bills()
    assert price.bill == invoice_of(contract).bill


def test_a_forecast_takes_unknown_units_from_the_last_bill():
    plan = publish("capacity")
    plan.adjustment_units.create(code="capacity", bill_month=FEBRUARY, yen=100)
    add_fuel_prices("2026-03")
    contract, today = make_contract("capacity"), date(2026, 2, 24)
    add_half_hours(contract, end=today)
    assert outlook(contract, today).price is None
    run_bills()
    price = outlook(contract, today).price
    assert (price.adjustments_from, price.fuel_from) == (FEBRUARY, None)
    assert [line.amount for line in price.bill.lines if line.code] == [Decimal(300)]
    plan.adjustment_units.create(code="capacity", bill_month=date(2026, 3, 1), yen=50)
    assert outlook(contract, today).price.adjustments_from is None
