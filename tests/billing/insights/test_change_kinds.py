"""Why a bill changed, on each kind of plan that the catalogue does not ship."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import product
from random import Random

import numpy as np
import pytest

from billing.insights.change import CAUSES, explain_change
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Part, Request
from billing.rating.measure import Span, measure_half_hours, use_by_spot_price
from common.text import Text
from portal.customer.bill_changes import BillComparison
from tariffs.index_values import ImportPrices
from tariffs.terms import Terms
from tests.billing.rating.pricing import INDICES, PLANS
from tests.support import market_plans

ISLAND = market_plans.KANSAI_FUEL | {"rate": "0.003", "block_rate": "0.045"}
TERMS = market_plans.TERMS | {
    "island": Terms.model_validate(market_plans.DOCUMENTS["block"] | {"island": ISLAND}),
    "by-contract": Terms.model_validate(
        market_plans.DOCUMENTS["block"]
        | {"adjustments": {"capacity": market_plans.named("見本", per="contract")}}
    ),
    "spot-by-hand": Terms.model_validate(
        market_plans.DOCUMENTS["spot-linked"]
        | {"adjustments": {"spot": market_plans.named("見本", per="kwh")}}
    ),
    "demand": PLANS["greena-night-a"].terms,
}
CODES = list(TERMS)
FIGURES = {"fuel_block": "30", "capacity": "100", "spot": "2", "spot.spot_mean": "10"}


def terms_of(version):
    return TERMS[CODES[version]]


def billed(
    *plans,
    days=30,
    start=date(2026, 1, 10),
    use=(200,),
    spot=(1000,),
    size=6,
    factor=90,
    figures=(),
    **inputs,
):
    """Each plan has `days`. `use` in Wh and `spot` in sen are patterns that repeat."""
    spans = []
    for place, code in enumerate(plans):
        first, terms = start + timedelta(days * place), TERMS[code]
        agreed = Decimal(size) if terms.size and terms.size.basis == "agreed" else None
        spans.append(Span(first, first + timedelta(days), terms, agreed))
    values, known, parts = np.resize(use, days * 48), FIGURES | dict(figures), []
    for code, span, usage in zip(
        plans, spans, measure_half_hours(spans, np.tile(values, len(plans))), strict=True
    ):
        terms = span.terms
        usage.spot = terms.market and use_by_spot_price(values, np.resize(spot, days * 48))
        contract = ContractTerms(span.size, power_factor=factor if terms.has_fixed_power_factor else None)
        own = {each.code: Decimal(known[each.code]) for each in terms.figures if each.code}
        parts.append(
            Part(
                span.start, span.end, code, Text(code, code), CODES.index(code), contract, usage, figures=own
            )
        )
    end = spans[-1].end
    inputs.setdefault("indices", replace(INDICES, published_fuel_units={"block-published": Decimal(2)}))
    request = Request(end.replace(day=1), MeteringPeriod(start, end, start), tuple(parts), **inputs)
    return request, rate(request, terms_of)


def causes(earlier, later):
    return {cause: yen for cause, yen in explain_change(earlier, later, terms_of).steps.items() if yen}


def worded(earlier, later):
    return BillComparison("", "", earlier[0].bill_month, None, explain_change(earlier, later, terms_of))


def any_bill(random, code):
    def sen(most):
        return Decimal(random.randint(0, most)) / 100

    prices = ImportPrices(*(Decimal(random.randint(10_000, 90_000)) for _ in range(3)))
    plans = random.choice([[code], [code], [random.choice(CODES), code], [code, random.choice(CODES)]])
    return billed(
        *plans,
        days=random.randint(1, 36 // len(plans)),
        start=date(2026, 1, 1) + timedelta(random.randrange(365)),
        use=random.choice([[0], [0, 0, 1], *[random.sample(range(900), 7)] * 4]),
        spot=random.sample(range(1, 5000), 5),
        size=random.randint(1, 12),
        factor=random.choice([80, 85, 90]),
        figures={name: sen(2000) for name in FIGURES},
        indices=replace(INDICES, fuel_prices=prices, published_fuel_units={"block-published": sen(500)}),
        options=tuple(random.sample(["all_electric", "two_years"], random.randint(0, 2))),
        methods=tuple(random.sample(["direct_debit", "paper"], random.randint(0, 2))),
    )


def test_any_two_kinds_of_plan_sum_exactly_and_are_worded():
    random = Random(1)
    for one, other in [*product(CODES, repeat=2)] * 2:
        earlier, later = any_bill(random, one), any_bill(random, other)
        page = worded(earlier, later)
        difference = later[1].amount_due - earlier[1].amount_due
        assert tuple(page.change.amounts) == CAUSES
        assert sum(page.change.amounts.values()) == sum(step.amount for step in page.steps) == difference
        assert page.change.amounts["one_offs"] == 0
        assert all(step.facts for step in page.steps)
        assert f"{abs(difference):,} yen" in page.sentence or not difference
        assert causes(later, later) == {}


@pytest.mark.parametrize(
    ("plan", "changed", "cause", "amount", "fact"),
    [
        ("block", {"methods": ("direct_debit",)}, "options", -55, "None → 口座振替割引"),
        ("block", {"options": ("two_years",)}, "options", -57, "None → 2年割"),  # 288 kWh × 0.20
        ("capacity", {"figures": {"capacity": 150}}, "adjustments", 150, "+100.00 yen/kW → +150.00 yen/kW"),
        ("spot-linked", {"figures": {"spot.spot_mean": "12.60"}}, "adjustments", 340, "+1.18 yen/kWh"),
        ("block-published", {"figures": {"fuel_block": 42}}, "fuel", 12, "+30.00 yen → +42.00 yen"),
        ("market", {"spot": (2000,)}, "spot_prices", 3404, "11.81 yen → 23.63 yen"),
        ("market", {"use": (400,)}, "use", 8867, "288 kWh → 576 kWh"),  # 288 × (11.81 + 15 + 3.98)
        ("market", {"days": 33}, "days", 890, "30 days → 33 days"),
        ("flat", {"use": (250,)}, "use", 425, "288 kWh → 360 kWh"),  # Only fuel and levy: 72 × (1.93 + 3.98)
        ("stepped", {"size": 7}, "size", 2160 - 1512, "6 kVA → 7 kVA"),
        ("power-factor", {"factor": 80}, "tariff", 600, "90% → 80%"),
    ],
)
def test_one_input_moves_only_its_own_step(plan, changed, cause, amount, fact):
    earlier, later = billed(plan), billed(plan, **changed)
    assert causes(earlier, later) == {cause: amount}
    assert causes(later, earlier) == {cause: -amount}
    [step] = [step for step in worded(earlier, later).steps if step.amount]
    assert any(fact in figures for _name, figures in step.facts)


def test_a_basic_charge_by_the_day_follows_the_days():
    assert causes(billed("per-day", use=[0]), billed("per-day", use=[0], days=35)) == {"days": 186}


def test_a_new_season_belongs_to_the_prices():
    # Both have 20 working days and 10 days off.
    winter, spring = billed("seasons", start=date(2026, 1, 10)), billed("seasons", start=date(2026, 3, 7))
    assert list(causes(winter, spring)) == ["tariff"]
    assert ("Days in each season", "夏冬 30 days → 春秋 30 days") in worded(winter, spring).steps[2].facts


def test_more_use_is_priced_at_the_earlier_spot_prices():
    found = causes(billed("market"), billed("market", use=[400], spot=[2000]))
    assert found == {"use": 8867, "spot_prices": 6808}


def test_use_after_none_is_not_blamed_on_the_market():
    assert list(causes(billed("market", use=[0]), billed("market"))) == ["use"]


@pytest.mark.parametrize("other", ["block", "island", "capacity", "spot-linked", "seasons", "demand"])
def test_charges_that_come_and_go_with_a_plan_belong_to_it(other):
    market, fixed = billed("market"), billed(other)
    for pair in ((market, fixed), (fixed, market)):
        assert list(causes(*pair)) == ["tariff"]
        assert "Fuel adjustment" not in [step.name for step in worded(*pair).steps]


def test_a_unit_per_kw_is_never_charged_per_contract():
    later = billed("by-contract", figures={"capacity": 250})
    assert causes(billed("capacity"), later) == {"tariff": -50}


def test_a_unit_that_now_follows_the_spot_price_is_not_blamed_on_fuel():
    assert causes(billed("spot-by-hand"), billed("spot-linked")) == {"tariff": -576}  # 288 kWh × 2


def test_a_size_that_the_earlier_plan_cannot_price_belongs_to_the_plan():
    earlier = billed("demand")
    request, _ = billed("demand")
    agreed = replace(request.parts[0], contract=ContractTerms(Decimal(20)), version=len(CODES))
    terms = TERMS["demand"].changed(size=type(TERMS["demand"].size)(unit="kw"))
    every = [*TERMS.values(), terms].__getitem__
    request = replace(request, parts=(agreed,))
    change = explain_change(earlier, (request, rate(request, every)), every)
    assert (change.size, change.steps["tariff"]) == (0, 10 * 396)


def test_the_released_causes_count_the_new_steps_as_tariff():
    change = explain_change(billed("market"), billed("market", spot=[2000]), terms_of)
    assert (change.amounts["tariff"], change.main_cause) == (3404, "tariff")


def test_an_option_that_neither_bill_priced_moves_nothing():
    earlier = billed("block", "market", days=15, options=("direct_debit",))
    assert explain_change(earlier, billed("block"), terms_of).steps["options"] == 0
