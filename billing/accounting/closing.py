"""Closing a month, together with any earlier ones that are still open."""

import hashlib
from datetime import date, datetime

from django.db import transaction
from django.db.models import Max, Min

from billing.accounting.booking import Books, steady_books
from billing.accounting.models import ClosedMonth
from billing.accounting.report import Report, work_out
from billing.accounting.roll_forward import IMPORTED
from billing.receivables.ledger import Kind
from billing.receivables.models import HoldingEntry, LedgerEntry
from common.db import lock_table
from common.errors import Refusal
from common.months import add_months, format_month, month_of, months_through


def first_active_month() -> date | None:
    """The first month in which anything was billed or paid. Imported balances may be dated years before."""
    entries = LedgerEntry.objects.exclude(IMPORTED).exclude(kind=Kind.TRANSFER).order_by("day")
    days = [
        entries.values_list("day", flat=True).first(),
        HoldingEntry.objects.aggregate(day=Min("day"))["day"],
    ]
    return min((month_of(day) for day in days if day), default=None)


def month_due_for_closing(*, today: date) -> date | None:
    """The earliest month that is over and still open, once anything has been billed or paid."""
    last = ClosedMonth.objects.aggregate(month=Max("month"))["month"]
    first_open = add_months(last, 1) if last else first_active_month()
    return first_open if first_open and first_open < month_of(today) else None


def months_to_close(books: Books, month: date, *, today: date) -> list[date]:
    """The months that closing this one closes. Refuses if it is closed or not over."""
    if books.is_closed(month):
        raise Refusal("{month} is already closed.", field="month", month=format_month(month))
    if month >= month_of(today):
        raise Refusal("{month} is not over yet.", field="month", month=format_month(month))
    return list(months_through(books.first_open or min(first_active_month() or month, month), month))


def preview_closing(*, month: date, today: date) -> list[Report]:
    """The reports that `close_month` would fix. It refuses as that does."""
    with steady_books() as books:
        return _balanced_reports(books, month, today)


@transaction.atomic
def close_month(
    *, month: date, today: date, now: datetime, closed_by: str = "", shown: str | None = None
) -> list[Report]:
    """Fix the reports and journals up to this month's, and return them.

    `shown` is the `fingerprint` of a preview that someone agreed to, and any other figures are refused.
    """
    lock_table(ClosedMonth, "EXCLUSIVE")
    books = Books(to_close=True)
    reports = _balanced_reports(books, month, today)
    if shown not in (None, fingerprint(reports)):
        raise Refusal("The amount has changed since it was shown. Look at it again.")
    end = books.month(month).end
    details = {"last_entry_id": end.last_entry_id, "last_held_id": end.last_held_id, "closed_by": closed_by}
    ClosedMonth.objects.bulk_create(
        ClosedMonth(month=report.month, closed_at=now, **details, **report.stored()) for report in reports
    )
    return reports


def fingerprint(reports: list[Report]) -> str:
    return hashlib.sha256(repr(reports).encode()).hexdigest()


def _balanced_reports(books: Books, month: date, today: date) -> list[Report]:
    reports = [work_out(books.month(each)) for each in months_to_close(books, month, today=today)]
    for report in reports:
        report.require_balance()
    return reports
