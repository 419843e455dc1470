"""Putting a quote's own `fuel_prices` and `units` in place of the stored figures."""

from collections.abc import Callable
from dataclasses import replace

from billing.quotes.schema import QuoteRequest
from billing.rating.inputs import Request
from common.errors import Refusal, excerpt
from tariffs.index_values import ImportPrices, Support
from tariffs.terms import Terms
from tariffs.terms.fuel import FUEL_BLOCK, FuelFormula, PublishedFuel


def stand_in(request: Request, quote: QuoteRequest, terms_of: Callable[[int], Terms]) -> dict[int, Terms]:
    """Give the request the quote's figures, and return the terms to price it by, by version.

    A fuel unit that is given takes the place of a plan's formula too.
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
        published = PublishedFuel(includes_government_discount=False)
        for version, each in terms.items():
            if isinstance(each.fuel, FuelFormula):
                terms[version] = each.changed(fuel=published)
    request.indices = indices
    for part in request.parts:
        part.figures |= units
    return terms


def _check(quote: QuoteRequest, terms: list[Terms]) -> None:
    sources = {figure.source for each in terms for figure in each.figures}
    if quote.fuel_prices and "fuel_prices" not in sources:
        raise Refusal("This does not apply to the plan.", field="fuel_prices")
    known = {"levy", "government_discount", *(code for each in terms for code in each.adjustments)}
    if any(each.fuel for each in terms):
        known.add("fuel")
    if "fuel_block" in sources or ("fuel" in quote.units and any(each.block_kwh for each in terms)):
        known.add(FUEL_BLOCK)
    for code, unit in quote.units.items():
        # A unit of 0 changes nothing, so one list of units can serve plans of every kind.
        if code not in known and (unit or code not in ("fuel", FUEL_BLOCK)):
            raise Refusal("This plan has no unit “{code}”.", field="units", code=excerpt(code))
        if unit < 0 and code in ("levy", "government_discount"):
            raise Refusal("“{code}” cannot be negative.", field="units", code=code)
