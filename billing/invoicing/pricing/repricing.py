"""Moving an invoice's request to another plan or version, to see what it would have cost there."""

from collections.abc import Sequence
from dataclasses import replace

from billing.invoicing.pricing.segments import add_figures
from billing.metering.store import WattHours
from billing.rating.inputs import Part, Request
from tariffs.book import TariffBook


def with_parts(
    book: TariffBook, request: Request, parts: Sequence[Part], half_hours: WattHours | None = None
) -> Request:
    """The request with these parts, the month's figures that their plans need, and no one-offs.

    It keeps its own indices, and takes from the book only fuel figures that it was billed without.
    Raises `MissingInput` for a spot price.
    """
    add_figures(book, parts, request.bill_month, half_hours)
    indices = request.indices
    for part in parts:
        sources = {figure.source for figure in book.terms(part.version).figures}
        if "fuel_prices" in sources and indices.fuel_prices is None:
            indices = replace(indices, fuel_prices=book.indices(request.bill_month).fuel_prices)
        if "fuel_unit" in sources and part.plan not in indices.published_fuel_units:
            units = book.indices(request.bill_month).published_fuel_units | indices.published_fuel_units
            indices = replace(indices, published_fuel_units=units)
    return replace(request, parts=tuple(parts), indices=indices, one_offs=())
