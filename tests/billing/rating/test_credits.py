from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.rating.inputs import OneOff
from common.text import Text
from tariffs.index_values import Support
from tests.billing.rating.pricing import INDICES, part, price

WITH_A_MINIMUM, WITHOUT = part("nanaco-eco-b", 31, 30), part("greena-power", 31, 6)


def with_one_offs(*amounts, kwh=260, support=0, plan=WITH_A_MINIMUM, **request):
    """Left as it is, the lines come to 6,904.60 yen and the levy to 1,034."""
    indices = replace(INDICES, support=Support(Decimal(support), Decimal(0), "見本"))
    one_offs = tuple(OneOff(Text("見本"), amount) for amount in amounts)
    return price(plan, kwh=kwh, one_offs=one_offs, indices=indices, **request)


@pytest.mark.parametrize(
    ("credit", "charge", "total", "tax"),
    [
        (-6904, 0, 1034, 94),
        (-7404, -500, 534, 48),
        (-7938, -1034, 0, 0),
        (-7948, -1044, -10, 0),
        (-7949, -1045, -11, -1),
        (-12238, -5334, -4300, -390),
    ],
)
def test_a_credit_keeps_its_tax_below_zero_and_earns_no_points(credit, charge, total, tax):
    bill = with_one_offs(credit)
    assert (bill.charge, bill.total, bill.tax, bill.amount_due) == (charge, total, tax, total)
    assert (bill.net, bill.points, bill.apart) == (0, 0, ())


def test_the_rule_of_format_1_moves_the_rest_of_a_credit_outside_tax():
    bill = with_one_offs(-12238, credit_keeps_tax=False)
    assert (bill.charge, bill.total, bill.tax, bill.amount_due) == (0, 1034, 94, -4300)


def test_electricity_by_itself_is_never_below_zero():
    alone, credited = (with_one_offs(*amounts, support=90, plan=WITHOUT) for amounts in ([], [-4300]))
    assert alone.subtotal < 0
    assert (alone.charge, credited.charge) == (0, -4300)


@given(st.lists(st.integers(-30_000, 9_000), max_size=3), st.integers(0, 600), st.sampled_from([0, 4, 90]))
def test_both_rules_ask_for_the_same_amount(amounts, kwh, support):
    new, old = (
        with_one_offs(*amounts, kwh=kwh, support=support, plan=WITHOUT, credit_keeps_tax=rule)
        for rule in (True, False)
    )
    assert (new.amount_due, new.points) == (old.amount_due, old.points)
    assert new.total == new.amount_due and new.net >= 0
    assert abs(new.tax) == abs(new.total) // 11 and new.tax * new.total >= 0
