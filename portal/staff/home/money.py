"""The home page's charts of money: billed and collected by month, and what is open by age."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.http import HttpRequest
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.accounting.ageing import BUCKETS, open_by_age
from billing.accounting.roll_forward import billed_and_collected
from billing.receivables.models import LedgerEntry, Receivable
from common.formats import long_month, yen
from common.months import add_months, month_of
from portal.customer.charts import Bar, Chart, Key, Piece, month_label
from portal.staff.core.base import may_view
from portal.staff.core.components import admin_url
from portal.staff.home.kept import Kept

MONTHS_SHOWN = 13
# The axis counts in the smallest unit that keeps its figures under this.
LONGEST_TICK = 10_000


@dataclass
class Money:
    """A chart, under the figures that sum it up."""

    chart: Chart
    figures: list[tuple[str, str]]


def by_month(request: HttpRequest, today: date, kept: Kept) -> Money | None:
    """What the ledger booked in each month, as the month-end report has it."""
    if not may_view(request, LedgerEntry):
        return None
    first = add_months(today, 1 - MONTHS_SHOWN)
    months = kept.get("by-month", lambda: billed_and_collected(first, month_of(today)))
    largest = max(abs(figure) for each in months for figure in (each.billed, each.collected))
    if not largest:
        return None
    size, unit = _unit(largest)
    billed, collected = pgettext("home chart", "Billed"), pgettext("home chart", "Collected")
    bars = [
        Bar(
            long_month(each.month),
            [Piece(Decimal(each.collected) / size)],
            [yen(each.billed), yen(each.collected)],
            label=month_label(each.month, is_first=each.month == first),
            beside=Decimal(each.billed) / size,
        )
        for each in months
    ]
    legend = [Key("before", billed), Key("main", collected)]
    headings = [pgettext("home chart", "Month"), billed, collected]
    now = months[-1]
    return Money(
        Chart(_("Billed and collected"), bars, unit, headings, legend, even_pairs=True),
        [(_("Billed this month"), yen(now.billed)), (_("Collected this month"), yen(now.collected))],
    )


def by_age(request: HttpRequest, today: date, kept: Kept) -> Money | None:
    if not may_view(request, Receivable):
        return None
    buckets = kept.get("by-age", lambda: open_by_age(today))
    if not (total := sum(amount for amount, _count in buckets.values())):
        return None
    bars = [
        Bar(
            str(BUCKETS[key]),
            [Piece(amount, f"age-{place}")],
            [yen(amount)],
            href=admin_url(Receivable, "changelist", age=key) if count else "",
            note=_("{count:,} invoice(s)").format(count=count),
        )
        for place, (key, (amount, count)) in enumerate(buckets.items())
    ]
    figures = [
        (_("Outstanding in all"), yen(total)),
        (_("Of which overdue"), yen(total - buckets["not_due"][0])),
    ]
    return Money(Chart(_("Unpaid invoices by age"), bars), figures)


def _unit(largest: int) -> tuple[int, str]:
    units = [(1, pgettext("unit", "yen")), (1000, _("¥ thousand")), (1_000_000, _("¥ million"))]
    return next((unit for unit in units if largest < unit[0] * LONGEST_TICK), units[-1])
