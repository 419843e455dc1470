"""A contract's usage by bill month, each with a fair figure from the year before."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from django.db.models import Max, Min

from billing.insights.usage import DAY, WEEKDAY_YEAR, Band, OwnUsage, Use, arrived_until, bands_of
from billing.invoicing.calendars import Period
from billing.invoicing.models import Invoice
from common.months import add_months, months_through

Source = Literal["billed", "agreed", "metered"]


@dataclass(frozen=True)
class MonthUse:
    """A bill month's usage: its invoice's figures if billed, or else the days that have arrived."""

    period: Period
    use: Use
    source: Source
    before: Use | None = None

    @property
    def is_open(self) -> bool:
        return self.use.end < self.period.end

    @property
    def is_whole(self) -> bool:
        metering = self.period.metering
        return self.use.is_complete and self.use.start <= metering.start and metering.end <= self.use.end


def bill_months_known(own: OwnUsage) -> list[date]:
    """Every bill month from the first that has any usage through the last."""
    if own.contract.main_contract_id:
        return []
    spans = [(total.start, total.end) for total in own.totals]
    if own.half_hour_days:
        spans.append(own.half_hour_days)
    months = [own.calendar.bill_month_of(day) for start, end in spans for day in (start, end - DAY)]
    billed = Invoice.objects.live().filter(contract=own.contract)
    months += filter(None, billed.aggregate(Min("bill_month"), Max("bill_month")).values())
    return list(months_through(min(months), max(months))) if months else []


def monthly_use(own: OwnUsage, first: date, last: date) -> list[MonthUse]:
    """The usage of each bill month from `first` through `last`, with that of a year before.

    The half-hours of both years are left loaded in `own`.
    """
    earliest = add_months(first, -12)
    start, end = own.calendar.metering_period(first).start, own.calendar.metering_period(last).end
    own.load(min(own.calendar.metering_period(earliest).start, start - WEEKDAY_YEAR), end)
    live = Invoice.objects.live().filter(contract=own.contract, bill_month__range=(earliest, last))
    invoices = {invoice.bill_month: invoice for invoice in live.defer("bill_json")}
    periods = filter(None, map(own.calendar.period, months_through(earliest, last)))
    months = {each.bill_month: _month(own, each, invoices.get(each.bill_month)) for each in periods}
    return [
        MonthUse(each.period, each.use, each.source, _before(own, each, months.get(add_months(month, -12))))
        for month, each in months.items()
        if month >= first
    ]


def _month(own: OwnUsage, period: Period, invoice: Invoice | None) -> MonthUse:
    if invoice:
        source: Source = "agreed" if invoice.header.usage_source == "agreed" else "billed"
        period = Period(period.bill_month, invoice.start, invoice.end, invoice.request.metering)
        return MonthUse(period, Use(invoice.start, invoice.end, _billed_bands(own, invoice)), source)
    use = own.use(period.start, arrived_until(own.series, period.start, period.end, own.today))
    if use.missing or use.end < period.end:
        for total in own.totals:
            if (total.start, total.end) == (period.start, period.end) and total.kwh is not None:
                use = Use(period.start, period.end, {Band(): total.kwh})
    return MonthUse(period, use, "metered")


def _billed_bands(own: OwnUsage, invoice: Invoice) -> dict[Band, Decimal]:
    by_band = defaultdict[Band, Decimal](Decimal)
    for part in invoice.request.parts:
        for band, used in zip(bands_of(own.book.terms(part.version)), part.usage.bands, strict=True):
            by_band[band] += used.kwh
    return dict(by_band)


def _before(own: OwnUsage, month: MonthUse, last_year: MonthUse | None) -> Use | None:
    """Last year's figure to compare with: the whole period if both are whole, or else the same days."""
    if month.is_whole and last_year and last_year.is_whole:
        return last_year.use
    return own.year_before(month.use)
