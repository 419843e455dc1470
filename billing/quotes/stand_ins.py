"""Putting a quote's own `fuel_prices` and `units` in place of the stored figures."""

from collections.abc import Callable
from dataclasses import replace

from billing.quotes.schema import QuoteRequest
from billing.rating.fuel import adjustment
from billing.rating.inputs import Part, Request
from common.errors import Refusal, excerpt
from tariffs.index_values import ImportPrices, Support
from tariffs.terms import Terms
from tariffs.terms.fuel import FUEL_BLOCK, FuelFormula, PublishedFuel


def stand_in(request: Request, quote: QuoteRequest, terms_of: Callable[[int], Terms]) -> dict[int, Terms]:
    """Give the request the quote's figures, and return the terms to price it by, by version.

    A fuel unit or block amount that is given takes the place of the formula's too.
    """
    units, terms = quote.units, {part.version: terms_of(part.version) for part in request.parts}
    _check(quote, list(terms.values()))
    indices = request.indices
    if prices := quote.fuel_prices:
        indices = replace(indices, fuel_prices=ImportPrices(prices.crude, prices.lng, prices.coal))
    if "levy" in units:
        indices = replace(indices, levy_unit=units["levy"])
    if (discount := units.get("government_discount")) is not None:
        indices = replace(indices, support=Support(discount, discount, ""))
    if "fuel" in units:
        indices = replace(indices, published_fuel_units={quote.plan: units["fuel"]})
    request.indices = indices
    for part in request.parts:
        part.figures |= units
        own = terms_of(part.version)
        needed = {"fuel", FUEL_BLOCK} if own.block_kwh else {"fuel"}
        if isinstance(own.fuel, FuelFormula) and needed & units.keys():
            if needed - units.keys():
                _complete_by_formula(request, part, own.fuel)
            terms[part.version] = own.changed(fuel=PublishedFuel(includes_government_discount=False))
    return terms


def _complete_by_formula(request: Request, part: Part, formula: FuelFormula) -> None:
    """Work out whichever of the fuel unit and the block amount was not given."""
    indices = request.indices
    worked = adjustment(formula, part.plan, request.bill_month, indices)
    if FUEL_BLOCK in part.figures:
        request.indices = replace(indices, published_fuel_units={part.plan: worked.unit})
    elif worked.block is not None:
        part.figures[FUEL_BLOCK] = worked.block


def _check(quote: QuoteRequest, terms: list[Terms]) -> None:
    figures = [figure for each in terms for figure in each.figures]
    if quote.fuel_prices and not any(figure.source == "fuel_prices" for figure in figures):
        raise Refusal("This does not apply to the plan.", field="fuel_prices")
    known = {"levy", "government_discount", *(code for each in terms for code in each.adjustments)}
    known.update(figure.code for figure in figures if figure.source == "plan_unit")
    if any(each.fuel for each in terms):
        known.add("fuel")
    if any(each.fuel and each.block_kwh for each in terms):
        known.add(FUEL_BLOCK)
    for code, unit in quote.units.items():
        # A unit of 0 changes nothing, so one list of units can serve plans of every kind.
        if code not in known and (unit or code not in ("fuel", FUEL_BLOCK)):
            raise Refusal("This plan has no unit “{code}”.", field="units", code=excerpt(code))
        if unit < 0 and code in ("levy", "government_discount"):
            raise Refusal("“{code}” cannot be negative.", field="units", code=code)
