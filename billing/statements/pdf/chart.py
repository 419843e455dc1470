"""The statement's usage chart, laid out in the units of its SVG."""

from dataclasses import dataclass
from datetime import date, timedelta

from billing.invoicing.models import Invoice
from common.months import add_months, months_through

MONTHS = 13
COLUMN_WIDTH = 40
BASELINE = 136
TALLEST = 120
# Above this the figures would be wider than their columns, so they are given in thousands.
LARGEST_IN_KWH = 99_999


@dataclass(frozen=True)
class Bar:
    """One month's column. `figure` is None for a month without an invoice."""

    month: date
    centre: int
    top: int
    height: int
    figure: int | None


@dataclass(frozen=True)
class UsageChart:
    """The bars, with the kWh of a year before if that period is about as long."""

    bars: list[Bar]
    in_thousands: bool
    has_gaps: bool
    year_ago_kwh: int | None


def usage_chart(invoice: Invoice) -> UsageChart:
    """Lay out the usage of the invoice's month and the twelve before it."""
    first = add_months(invoice.bill_month, 1 - MONTHS)
    earlier = Invoice.objects.live().filter(
        contract=invoice.contract_id, bill_month__gte=first, bill_month__lt=invoice.bill_month
    )
    periods = list(earlier.order_by("bill_month").only("bill_month", "start", "end", "kwh"))
    usage = {each.bill_month: each.kwh for each in periods} | {invoice.bill_month: invoice.bill.kwh}
    comparable = first in usage and _about_as_long(periods[0], invoice)
    largest = max(usage.values())
    step = 1000 if largest > LARGEST_IN_KWH else 1
    bars = []
    for column, month in enumerate(months_through(first, invoice.bill_month)):
        kwh = usage.get(month)
        height = max(kwh * TALLEST // largest, 1) if kwh else 0
        figure = None if kwh is None else (kwh + step // 2) // step
        bars.append(Bar(month, column * COLUMN_WIDTH + COLUMN_WIDTH // 2, BASELINE - height, height, figure))
    return UsageChart(
        bars,
        in_thousands=step > 1,
        has_gaps=len(usage) < MONTHS,
        year_ago_kwh=usage[first] if comparable else None,
    )


def _about_as_long(one: Invoice, other: Invoice) -> bool:
    """Whether two periods are close enough in length to compare. The few days of a move would mislead."""
    return abs((one.end - one.start) - (other.end - other.start)) <= timedelta(5)
