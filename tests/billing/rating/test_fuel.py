from datetime import date
from decimal import Decimal

import pytest

from billing.rating.fuel import adjustment, apply_formula
from common.errors import MissingInput
from common.months import parse_month
from tariffs.book import TariffBook
from tariffs.index_values import ImportPrices, Indices
from tariffs.terms.fuel import FuelFormula, PublishedFuel
from tests.billing.rating.pricing import PLANS

JUNE = date(2026, 6, 1)


def stored(plan, month):
    month = parse_month(month)
    return adjustment(PLANS[plan].terms.fuel, plan, month, TariffBook().indices(month))


@pytest.mark.parametrize(
    ("plan", "month", "unit"),
    [
        ("nanaco-eco-b", "2026-02", "0.77"),
        ("nanaco-eco-b", "2026-03", "0.96"),
        ("greena-night-a", "2020-01", "0.03"),
        ("greena-night-a", "2020-02", "-0.05"),
        ("greena-night-a", "2025-05", "2.24"),
        ("greena-power", "2018-12", "0.15"),
    ],
)
def test_published_units(db, plan, month, unit):
    assert str(stored(plan, month).unit) == unit


def test_the_working_runs_from_the_prices_to_the_unit(db):
    working = stored("greena-night-a", "2025-05").formula
    assert (working.window_start, working.window_end) == (date(2024, 12, 1), date(2025, 2, 1))
    # 75,519 × 0.0140 + 96,530 × 0.3483 + 22,788 × 0.7227
    assert [str(price.product) for price in working.prices] == ["1057.2660", "33621.3990", "16468.8876"]
    assert (working.average, working.applied, working.capped) == (51100, 40700, True)
    assert working.exact_unit == Decimal("2.244")


def test_a_missing_window_is_never_the_last_known_one(db):
    with pytest.raises(MissingInput, match="2025-11 to 2026-01"):
        stored("nanaco-eco-b", "2026-04")


@pytest.mark.parametrize(
    ("crude", "unit"),
    [("45000", "-0.01"), ("55000", "0.01"), ("45049.5", "0.00"), ("45049.4", "-0.01"), ("49000", "0.00")],
)
def test_half_up_rounds_the_magnitude_at_each_step(crude, unit):
    formula = FuelFormula(alpha=1, beta=0, gamma=0, base=50000, rate="0.001")
    assert (
        str(apply_formula(formula, ImportPrices(Decimal(crude), Decimal(0), Decimal(0)), JUNE).unit) == unit
    )


def test_a_published_unit_is_taken_as_it_is_and_must_exist():
    rule = PublishedFuel(includes_government_discount=True)
    indices = Indices(published_fuel_units={"own": Decimal("-10.27")})
    assert adjustment(rule, "own", JUNE, indices).unit == Decimal("-10.27")
    with pytest.raises(MissingInput, match="no published fuel unit for bill month 2026-06"):
        adjustment(rule, "other", JUNE, indices)
