"""Billed months as usage that any plan can price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from billing.invoicing.models import Invoice
from billing.invoicing.pricing.repricing import with_parts
from billing.metering.store import MISSING, Series, WattHours, load_series
from billing.rating.inputs import BandUsage, ContractTerms, Part, Request, Usage
from billing.rating.measure import Span, measure_half_hours, measure_total, measured_alike
from billing.rating.rounding import divide_half_up
from tariffs.book import TariffBook
from tariffs.models import PlanVersion
from tariffs.terms import Terms


@dataclass(frozen=True)
class BilledMonth:
    """An invoice's usage, ready to be priced on another plan.

    `terms` are those of the invoice's parts. `half_hours` is None unless they add up to the billed kWh.
    """

    invoice: Invoice
    terms: tuple[Terms, ...]
    half_hours: WattHours | None

    @property
    def peak_kw(self) -> Decimal | None:
        peaks = [part.usage.peak_kw for part in self.invoice.request.parts]
        return max((peak for peak in peaks if peak is not None), default=None)

    def usage_on(self, terms: Terms) -> Usage:
        """Measure the month's usage in the time bands and seasons of these terms.

        Raises `MissingInput` if the plan has time bands that this month cannot be split into.
        """
        request = self.invoice.request
        if all(measured_alike(billed, terms) for billed in self.terms):
            return replace(_merged([part.usage for part in request.parts]), peak_kw=self.peak_kw)
        spans = [Span(request.start, request.end, terms)]
        if self.half_hours is None:
            return measure_total(spans, Decimal(self.invoice.kwh), self.peak_kw)[0]
        return replace(measure_half_hours(spans, self.half_hours)[0], peak_kw=self.peak_kw)

    def request_on(self, version: PlanVersion, book: TariffBook, highest_kw: Decimal | None) -> Request:
        """The month on another plan version, with that plan's own figures, but no contract terms yet.

        `highest_kw` stands in for a demand history. Raises `MissingInput` for usage or a spot price.
        """
        request, plan = self.invoice.request, version.plan
        usage, billed = self.usage_on(version.terms), request.parts[-1]
        part = Part(
            request.start, request.end, plan.code, plan.name, version.pk, ContractTerms(), usage, highest_kw
        )
        if billed.contract.size is None and self.terms[-1].size:
            part.previous_peak_kw, part.agreed_floor_kw = billed.previous_peak_kw, billed.agreed_floor_kw
        # A month that was billed by spot price is priced by what it was billed from.
        usage.spot = billed.usage.spot if len(request.parts) == 1 else None
        return with_parts(book, request, [part], None if usage.spot else self.half_hours)


def billed_months(invoices: Sequence[Invoice], supply_point_id: int, book: TariffBook) -> list[BilledMonth]:
    """Load the terms and half-hours of these invoices, which must be earliest first."""
    if not invoices:
        return []
    start, end = invoices[0].start, invoices[-1].end
    series = load_series(supply_point_ids=[supply_point_id], start=start, end=end)
    return [
        BilledMonth(
            invoice,
            tuple(book.terms(part.version) for part in invoice.request.parts),
            _half_hours(invoice, series[supply_point_id]),
        )
        for invoice in invoices
    ]


def _half_hours(invoice: Invoice, series: Series) -> WattHours | None:
    values = series.between(invoice.start, invoice.end)
    as_billed = values.min() != MISSING and divide_half_up(sum(values.tolist()), 1000) == invoice.kwh
    return values if as_billed else None


def _merged(usages: Sequence[Usage]) -> Usage:
    bands = tuple(
        BandUsage(
            sum(part.kwh for part in band),
            sum(part.summer_kwh for part in band),
            tuple(map(sum, zip(*(part.season_kwh for part in band), strict=True))),
        )
        for band in zip(*(usage.bands for usage in usages), strict=True)
    )
    return Usage(sum(usage.kwh for usage in usages), bands, None, all(usage.exactly_zero for usage in usages))
