"""What `verify` checks of each month: that report, ledger, invoices and journal agree, closed or not."""

from collections.abc import Iterator
from datetime import date

from django.db.models import F, Max, Q, Sum
from django.utils.translation import gettext

from billing.accounting.booking import Books, steady_books
from billing.accounting.closing import first_active_month
from billing.accounting.models import ClosedMonth
from billing.accounting.report import closed_report, work_out
from billing.accounting.roll_forward import BILLED
from billing.receivables.ledger import Kind
from billing.receivables.models import HoldingEntry, LedgerEntry, Remittance
from billing.workflows.verify import Fault
from common.errors import Refusal
from common.months import format_month, month_of, months_through


def month_faults() -> Iterator[Fault]:
    yield from _misdated_invoices()
    yield from _misheld_remittances()
    for month in _months():
        with steady_books() as books:
            try:
                causes = list(_causes(books, month))
            except Refusal as refusal:
                causes = [str(refusal)]
        yield from (Fault(format_month(month), cause) for cause in causes)


def _months() -> Iterator[date]:
    days = [model.objects.aggregate(last=Max("day"))["last"] for model in (LedgerEntry, HoldingEntry)]
    books = Books()
    known = [month_of(day) for day in (*days, first_active_month(), *books.closed, books.first_open) if day]
    return months_through(min(known), max(known)) if known else iter(())


def _causes(books: Books, month: date) -> Iterator[str]:
    report = work_out(books.month(month))
    yield from report.disagreements()
    if month in books.closed:
        closed = closed_report(ClosedMonth.objects.get(month=month))
        if closed.stored()["report"] != report.stored()["report"]:
            yield gettext("The records no longer give the report that was closed.")
        if closed.journal != report.journal:
            yield gettext("The records no longer give the journal that was closed.")
    elif books.is_closed(month) and (report.journal or month > min(books.closed)):
        yield gettext("A later month is closed, but this one's report is missing.")


def _misdated_invoices() -> Iterator[Fault]:
    """Invoices and cancellations that the ledger, and so the report, has on another day than their own."""
    issued = Q(kind=Kind.INVOICE) & ~Q(day=F("invoice__issued_on"))
    cancelled = Q(kind=Kind.CANCELLATION, invoice__cancellation__isnull=False)
    cancelled &= ~Q(day=F("invoice__cancellation__issued_on"))
    for number in LedgerEntry.objects.filter(BILLED, issued | cancelled).values_list(
        "invoice__number", flat=True
    ):
        yield Fault(number, gettext("The ledger has it on another day than its date of issue."))


def _misheld_remittances() -> Iterator[Fault]:
    """Transfers of which staff see another amount waiting than the report counts as unmatched."""
    remittances = Remittance.objects.annotate(entered=Sum("holding_entries__amount", default=0))
    for each in remittances.exclude(held=F("entered")):
        text = gettext("{held:,} yen of it wait, but the holding account has {entered:,}.")
        yield Fault(str(each), text.format(held=each.held, entered=each.entered))
