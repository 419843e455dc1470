from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from billing.insights.change import CAUSES, explain_change
from billing.rating.engine import rate
from billing.rating.inputs import MeteringPeriod, OneOff, Part, Relief, Request
from billing.rating.measure import Span, measure_half_hours, measure_total
from common.errors import Refusal
from common.text import Text
from portal.customer.bill_changes import BillComparison
from tariffs.index_values import ImportPrices, Indices, Support
from tests.billing.rating.pricing import INDICES, PLANS, part
from tests.billing.rating.test_properties import parts

CODES = list(PLANS)
HOME = part("nanaco-eco-b", 30, 30)


def terms_of(version):
    return PLANS[CODES[version]].terms


def billed(*periods, start=date(2026, 1, 10), kwh=None, pattern=None, moved_in=0, indices=INDICES, **inputs):
    """Supply begins `moved_in` days into the metering period."""
    day, spans = start, []
    for plan, days, contract in periods:
        spans.append(Span(day, day := day + timedelta(days), PLANS[plan].terms, contract.size))
    if pattern is None:
        usages = measure_total(spans, Decimal(kwh))
    else:
        usages = measure_half_hours(spans, np.resize(pattern, (day - start).days * 48))
    priced = tuple(
        Part(span.start, span.end, plan, PLANS[plan].name, CODES.index(plan), contract, usage)
        for (plan, _, contract), span, usage in zip(periods, spans, usages, strict=True)
    )
    opened = start - timedelta(moved_in)
    factor = Decimal(93) if any(usage.kwh for usage in usages) else None
    request = Request(
        day.replace(day=1), MeteringPeriod(opened, day, opened), priced, indices, factor, **inputs
    )
    return request, rate(request, terms_of)


def again(invoice, **inputs):
    request = replace(invoice[0], **inputs)
    return request, rate(request, terms_of)


def causes(earlier, later):
    return {cause: yen for cause, yen in explain_change(earlier, later, terms_of).steps.items() if yen}


sen = st.integers(0, 500).map(lambda value: Decimal(value) / 100)
prices = st.builds(ImportPrices, *[st.integers(10_000, 140_000).map(Decimal)] * 3)
supports = st.none() | st.builds(Support, sen, sen, st.just("sample"))
indices = st.builds(Indices, prices, sen, st.just(10), supports, st.none() | sen)
patterns = st.sampled_from([[0], [1], [0, 0, 3]]) | st.lists(st.integers(0, 9000), min_size=1, max_size=49)
one_offs = st.lists(
    st.builds(OneOff, st.just(Text("見本", "Sample")), st.integers(-9000, 9000), st.booleans()), max_size=2
)
reliefs = st.sampled_from([None, Relief(Decimal("0.8"))])
starts = st.dates(date(2025, 9, 1), date(2027, 8, 31))
small = st.integers(1, 45).map(lambda days: part("nanaco-eco-b", days, 10))
any_periods = st.lists(parts() | small, min_size=1, max_size=3)


@st.composite
def invoices(draw, periods=any_periods, **fixed):
    inputs = {
        "start": starts,
        "pattern": patterns,
        "moved_in": st.sampled_from([0, 0, 1, 12]),
        "indices": indices,
        "relief": reliefs,
        "maintenance": st.booleans(),
        "one_offs": one_offs.map(tuple),
    }
    return billed(*draw(periods), **{name: draw(each) for name, each in inputs.items()} | fixed)


@given(invoices(), invoices())
def test_the_parts_are_whole_yen_and_sum_to_the_difference(earlier, later):
    change = explain_change(earlier, later, terms_of)
    assert tuple(change.amounts) == CAUSES
    assert {type(yen) for yen in change.amounts.values()} == {int}
    assert sum(change.steps.values()) == change.difference
    assert sum(change.amounts.values()) == later[1].amount_due - earlier[1].amount_due


@given(invoices(), invoices())
def test_any_change_is_worded_and_drawn_to_its_difference(earlier, later):
    change = explain_change(earlier, later, terms_of)
    contrast = BillComparison("", "", earlier[0].bill_month, None, change)
    *steps, whole = contrast.waterfall.bars
    assert steps[-1].base + steps[-1].pieces[0].value == whole.pieces[0].value == change.difference
    assert (f"{abs(change.difference):,} yen" if change.difference else "the same") in contrast.sentence
    assert all(step.facts for step in contrast.steps)


@given(invoices())
def test_a_bill_does_not_differ_from_itself(invoice):
    assert causes(invoice, invoice) == {}


@given(invoices(one_offs=()), prices, sen, supports, one_offs)
def test_one_changed_input_takes_the_whole_difference(invoice, fuel, levy, support, extra):
    figures = invoice[0].indices
    for cause, later in {
        "fuel": again(invoice, indices=replace(figures, fuel_prices=fuel)),
        "levy": again(invoice, indices=replace(figures, levy_unit=levy)),
        "government_discount": again(invoice, indices=replace(figures, support=support)),
        "tariff": again(invoice, indices=replace(figures, procurement_unit=levy)),
        "one_offs": again(invoice, one_offs=tuple(extra)),
    }.items():
        assert set(causes(invoice, later)) <= {cause}


@given(st.data(), parts() | small, st.integers(1, 45), indices)
def test_only_days_and_use_differ_on_one_tariff_outside_summer(data, period, days, figures):
    same = {"indices": figures, "relief": None, "maintenance": False, "one_offs": ()}
    earlier = data.draw(invoices(st.just([period]), start=date(2026, 1, 10), **same))
    later = data.draw(invoices(st.just([(period[0], days, period[2])]), start=date(2026, 2, 12), **same))
    facts = [(bill.parts[0].size, bill.parts[0].power_factor) for _, bill in (earlier, later)]
    assume(facts[0] == facts[1])
    assert set(causes(earlier, later)) <= {"days", "use"}


@given(
    st.sampled_from(["nanaco-eco-c", "greena-power", "tapros-power"]), st.integers(0, 40), st.integers(1, 45)
)
def test_the_same_daily_use_leaves_everything_to_the_days(plan, daily, days):
    earlier, later = billed(part(plan, 30, 8), kwh=daily * 30), billed(part(plan, days, 8), kwh=daily * days)
    assert set(causes(earlier, later)) <= {"days"}


def test_a_worked_example():
    earlier = billed(HOME, kwh=270)
    dearer = Indices(
        ImportPrices(*map(Decimal, (68811, 82647, 18082))),
        Decimal("4.00"),
        10,
        Support(Decimal("4.5"), Decimal(0), ""),
    )
    later = billed(part("nanaco-eco-b", 33, 40), kwh=363, indices=dearer)
    assert causes(earlier, later) == {
        "days": 789,  # 297 kWh: 7,838 + 1,182 against 7,157 + 1,074
        "use": 2095,  # 363 kWh: 9,671 + 1,444
        "size": 286,
        "fuel": 280,  # 363 × 0.77
        "levy": 8,
        "government_discount": -1634,
    }
    assert explain_change(earlier, later, terms_of).main_cause == "use"


def test_summer_prices_belong_to_the_tariff():
    power = part("greena-power", 30, 5)
    assert causes(billed(power, kwh=300), billed(power, kwh=300, start=date(2026, 7, 10))) == {"tariff": 429}


def test_a_new_plans_fuel_unit_belongs_to_the_fuel_adjustment():
    found = causes(billed(part("greena-power", 30, 5), kwh=300), billed(part("tapros-power", 30, 5), kwh=300))
    assert set(found) == {"tariff", "fuel"}
    assert found["fuel"] == 300 * (Decimal("-9.59") + Decimal("-0.01") - Decimal("1.89"))


def test_moving_use_into_the_night_is_use():
    night = part("greena-night-a", 30)
    by_day, by_night = [0] * 24 + [500] + [0] * 23, [500] + [0] * 47
    found = causes(billed(night, pattern=by_day), billed(night, pattern=by_night))
    assert list(found) == ["use"]
    assert found["use"] < 0


def test_the_main_cause_pulls_the_way_the_bill_went():
    cheaper = replace(INDICES, levy_unit=Decimal(0), support=Support(Decimal(4), Decimal(0), ""))
    change = explain_change(billed(HOME, kwh=240), billed(HOME, kwh=290, indices=cheaper), terms_of)
    assert change.difference < 0 < change.amounts["use"] == max(map(abs, change.amounts.values()))
    assert change.main_cause == "government_discount"


def test_an_invoice_that_the_engine_does_not_reproduce_is_refused():
    request, bill = billed(HOME, kwh=240)
    with pytest.raises(Refusal):
        explain_change((request, replace(bill, total=1)), (request, bill), terms_of)


def test_contract_power_that_a_peak_raised_is_apart_from_prices():
    night = part("greena-night-a", 30)
    steady, spike = [0] * 22 + [3000, 3000] + [0] * 24, [0] * 22 + [6000, 0] + [0] * 24
    # 6 kW becomes 12 kW, two of which are above the first block of 10.
    assert causes(billed(night, pattern=steady), billed(night, pattern=spike)) == {"size": 2 * 396}


def test_a_size_that_changes_within_the_period_counts_for_its_days():
    later = billed(part("nanaco-eco-b", 15, 30), part("nanaco-eco-b", 15, 40), kwh=200)
    assert causes(billed(HOME, kwh=200), later) == {"size": 286 // 2}


def test_a_size_in_another_unit_belongs_to_the_plan():
    assert causes(billed(HOME, kwh=200), billed(part("nanaco-eco-c", 30, 6), kwh=200)) == {"tariff": 3 * 286}


def test_the_released_causes_still_count_size_as_tariff():
    change = explain_change(billed(HOME, kwh=200), billed(part("nanaco-eco-b", 30, 40), kwh=200), terms_of)
    assert " ".join(change.amounts) == "days use tariff fuel levy government_discount one_offs"
    assert (change.amounts["tariff"], change.main_cause) == (286, "tariff")
