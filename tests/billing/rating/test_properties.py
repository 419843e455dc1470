from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import floor, prod, trunc

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from billing.invoicing import snapshot
from tests.billing.rating.pricing import PLANS, part, price, quantities

starts = st.dates(date(2025, 9, 1), date(2027, 8, 31)).map(date.isoformat)
lengths = st.integers(1, 45)
patterns = st.lists(st.integers(0, 4000), min_size=1, max_size=97)


METERED = tuple(code for code, plan in PLANS.items() if not plan.terms.is_reserve)


@st.composite
def parts(draw, plans=METERED):
    code = draw(st.sampled_from(plans))
    terms = PLANS[code].terms
    sizes = st.sampled_from(list(terms.basic.table)) if terms.basic.table else st.integers(6, 49)
    size = draw(sizes) if terms.size.basis == "agreed" else None
    rates = {name: Decimal(draw(st.integers(0, 250_000))) / 100 for name in terms.rate_names}
    return part(code, draw(lengths), size, rates=rates)


def any_bill(periods, start, pattern):
    return price(*periods, start=start, watt_hours=pattern, power_factor=Decimal(93))


bills = st.builds(any_bill, st.lists(parts(), min_size=1, max_size=3), starts, patterns)


@given(st.lists(parts(), min_size=1, max_size=3), starts, patterns)
def test_parts_bands_tiers_and_seasons_sum_to_the_total(periods, start, pattern):
    bill = any_bill(periods, start, pattern)
    watt_hours = int(np.resize(pattern, sum(days for _, days, _ in periods) * 48).sum())
    assert bill.kwh == sum(quantities(bill)) == (watt_hours + 500) // 1000
    assert all(quantity > 0 for quantity in quantities(bill))


@given(bills)
def test_lines_levy_and_total_agree(bill):
    assert bill.total == max(floor(sum(line.amount for line in bill.lines)), 0) + bill.levy.amount
    assert bill.tax == bill.total // 11
    assert 0 <= bill.kwh * Decimal("3.98") - bill.levy.amount < len(bill.parts)


@given(bills)
def test_each_line_is_its_working_cut_to_the_sen(bill):
    for line in bill.lines:
        factors = prod(Fraction(factor.value) / factor.per for factor in line.factors)
        assert line.amount * 100 == trunc(Fraction(line.quantity) * Fraction(line.unit_price) * factors * 100)


@given(parts(("nanaco-eco-b", "nanaco-eco-c")), starts, patterns)
def test_a_total_and_its_half_hours_give_the_same_bill_on_a_tiered_plan(period, start, pattern):
    kwh = Decimal(int(np.resize(pattern, period[1] * 48).sum())) / 1000
    assert price(period, start=start, watt_hours=pattern) == price(period, start=start, kwh=kwh)


@given(parts(("nanaco-eco-b", "nanaco-eco-c", "greena-power")), starts, st.integers(0, 2000))
def test_using_more_never_costs_less(period, start, kwh):
    assert price(period, start=start, kwh=kwh + 1).total >= price(period, start=start, kwh=kwh).total


@given(bills)
def test_a_bill_is_stored_without_loss(bill):
    assert snapshot.read_bill(snapshot.write(bill)) == bill
