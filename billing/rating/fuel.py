"""The fuel and island adjustments' units."""

from datetime import date
from decimal import Decimal
from functools import lru_cache

from billing.rating.results import Adjustment, FormulaWorking, WeightedPrice
from billing.rating.rounding import to_sen, to_whole
from common.errors import MissingInput
from common.months import add_months, format_month
from tariffs.index_values import ImportPrices, Indices, fuel_window_start
from tariffs.terms.fuel import FuelFormula, PublishedFuel


def adjustment(
    rule: FuelFormula | PublishedFuel,
    plan: str,
    bill_month: date,
    indices: Indices,
    block: Decimal | None = None,
) -> Adjustment:
    """The month's unit per kWh: as published, or by the plan's formula from the import prices.

    `block` is the amount published beside the unit, on a plan with a minimum block.
    """
    if isinstance(rule, PublishedFuel):
        if plan not in indices.published_fuel_units:
            raise MissingInput(
                "fuel_prices",
                "The plan {plan} has no published fuel unit for bill month {month}.",
                plan=plan,
                month=format_month(bill_month),
            )
        return Adjustment(indices.published_fuel_units[plan], None, rule.includes_government_discount, block)
    if indices.fuel_prices is None:
        first = fuel_window_start(bill_month)
        raise MissingInput(
            "fuel_prices",
            "Bill month {month} needs the fuel prices for {first} to {last}, which have not been entered.",
            month=format_month(bill_month),
            first=format_month(first),
            last=format_month(add_months(first, 2)),
        )
    return apply_formula(rule, indices.fuel_prices, bill_month)


@lru_cache(maxsize=512)
def apply_formula(formula: FuelFormula, imports: ImportPrices, bill_month: date) -> Adjustment:
    """Work out the unit from the import prices, keeping every step for the statement."""
    crude, lng, coal = to_whole(imports.crude), to_whole(imports.lng), to_whole(imports.coal)
    prices = (
        WeightedPrice("crude", crude, formula.alpha, crude * formula.alpha),
        WeightedPrice("lng", lng, formula.beta, lng * formula.beta),
        WeightedPrice("coal", coal, formula.gamma, coal * formula.gamma),
    )
    exact_average = sum((price.product for price in prices), Decimal(0))
    average = to_whole(exact_average / 100) * 100
    applied = average if formula.cap is None else min(average, formula.cap)
    exact_unit = (applied - formula.base) * formula.rate / 1000
    first = fuel_window_start(bill_month)
    working = FormulaWorking(
        window_start=first,
        window_end=add_months(first, 2),
        prices=prices,
        exact_average=exact_average,
        average=average,
        cap=formula.cap,
        applied=applied,
        base=formula.base,
        rate=formula.rate,
        exact_unit=exact_unit,
        is_sample=imports.is_sample,
        block_rate=formula.block_rate,
    )
    block = None
    if formula.block_rate is not None:
        block = to_sen((applied - formula.base) * formula.block_rate / 1000, "half_up")
    return Adjustment(to_sen(exact_unit, "half_up"), working, block=block)
