"""Checking everything stored against what it was made from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, F, Max, Q, QuerySet, Sum
from django.utils.translation import gettext
from pydantic import ValidationError

from billing.invoicing.models import Invoice, InvoiceCounter
from billing.rating.engine import rate
from billing.receivables.models import LedgerEntry, PointsEntry
from billing.statements.models import Statement
from billing.statements.pdfs import read_intact
from common.errors import Refusal
from common.months import format_month
from tariffs.book import TariffBook

Kind, Status, Points = LedgerEntry.Kind, Invoice.Status, PointsEntry.Status


@dataclass(frozen=True)
class Fault:
    place: str
    cause: str


def find_faults(*, on_invoice: Callable[[], object] = lambda: None) -> Iterator[Fault]:
    yield from invoice_faults(Invoice.objects.all(), on_invoice=on_invoice)
    yield from overall_faults()


def invoice_faults(
    invoices: QuerySet[Invoice], *, on_invoice: Callable[[], object] = lambda: None
) -> Iterator[Fault]:
    book = TariffBook()
    invoices = invoices.select_related(
        "receivable", "points_entry", "statement_file", "cancellation__points_entry", "cancels", "replacement"
    )
    for invoice in invoices.order_by("pk").iterator(chunk_size=500):
        try:
            for check in (_figures, _correction, _points, _pdf):
                yield from (Fault(invoice.number, cause) for cause in check(invoice, book))
        except (ValidationError, Refusal, KeyError) as error:
            cause = gettext("Its stored inputs cannot be read or priced ({error}).")
            yield Fault(invoice.number, cause.format(error=type(error).__name__))
        on_invoice()


def overall_faults() -> Iterator[Fault]:
    for check_all in (_numbering, _periods, _ledger, _credit, _deliveries):
        yield from check_all()


def _figures(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    bill, request = invoice.bill, invoice.request
    if rate(request, book.terms) != bill:
        yield gettext("Pricing its inputs again gives a different bill.")
    expected: dict[str, object] = {name: invoice.sign * getattr(bill, name) for name in Invoice.FIGURES}
    expected |= {"bill_month": bill.bill_month, "start": request.start, "end": request.end}
    for name, value in expected.items():
        if getattr(invoice, name) != value:
            message = gettext("{name} is {stored}, but its working gives {expected}.")
            yield message.format(name=name, stored=getattr(invoice, name), expected=value)


def _correction(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    is_cancelled = invoice.status == Status.CANCELLED
    if hasattr(invoice, "cancellation") != is_cancelled or hasattr(invoice, "replacement") != is_cancelled:
        yield gettext("An invoice has a cancellation and a replacement exactly if it is cancelled.")
    if (invoice.status == Status.CANCELLATION) != bool(
        invoice.cancels and invoice.cancels.bill == invoice.bill
    ):
        yield gettext("A cancellation must repeat the invoice that it cancels.")


def _points(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    entry = getattr(invoice, "points_entry", None)
    if entry and entry.points != invoice.points:
        yield gettext("Its points entry differs from its points.")
    if invoice.status == Status.CANCELLATION:
        return
    if (entry is None) != (invoice.bill.yen_per_point is None):
        yield gettext("It must have a points entry exactly if its plan gives points.")
    elif entry and not _points_status_fits(invoice, entry):
        yield gettext("Its points do not follow its payment or cancellation.")


def _points_status_fits(invoice: Invoice, entry: PointsEntry) -> bool:
    if invoice.status == Status.CANCELLED:
        taken_back = hasattr(getattr(invoice, "cancellation", None), "points_entry")
        return entry.status == (Points.GRANTED if taken_back else Points.VOID)
    is_paid = hasattr(invoice, "receivable") and invoice.receivable.settled_on is not None
    # Pending is right even when paid, until the granting task has run.
    return entry.status == Points.PENDING or (
        entry.status == Points.GRANTED and (is_paid or bool(entry.batch_id))
    )


def _pdf(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    if hasattr(invoice, "statement_file") and read_intact(invoice.statement_file) is None:
        yield gettext("Its stored PDF is missing or has been changed.")


def _numbering() -> Iterator[Fault]:
    counters = dict(InvoiceCounter.objects.values_list("bill_month", "last"))
    issued = Invoice.objects.values_list("bill_month").annotate(Count("pk"), Max("number"))
    found: dict[date, tuple[int, int]] = {
        month: (count, int(last.rpartition("-")[2])) for month, count, last in issued
    }
    for month in sorted(counters.keys() | found.keys()):
        if found.get(month, (0, 0)) != (counters.get(month, 0),) * 2:
            yield Fault(format_month(month), gettext("The invoice numbers have a gap."))


def _periods() -> Iterator[Fault]:
    live = (
        Invoice.objects.live().order_by("contract", "start").values_list("contract", "start", "end", "number")
    )
    last_contract, last_end = None, date.min
    for contract, start, end, number in live.iterator():
        if contract == last_contract and start < last_end:
            yield Fault(number, gettext("Some of its days are on another invoice too."))
        last_contract, last_end = contract, end


def _ledger() -> Iterator[Fault]:
    invoices = Invoice.objects.exclude(status=Status.CANCELLATION).values_list(
        "number", "status", "amount_due", "receivable__outstanding", "receivable__settled_on"
    )
    rows = invoices.annotate(
        balance=Sum("ledger__amount", default=0),
        posted=Sum("ledger__amount", filter=Q(ledger__kind__in=[Kind.INVOICE, Kind.CANCELLATION]), default=0),
    )
    for number, status, amount_due, outstanding, settled_on, balance, posted in rows.iterator():
        is_live = status == Status.ISSUED
        if posted != (amount_due if is_live else 0):
            yield Fault(number, gettext("The ledger does not carry its amount."))
        if balance != outstanding or (settled_on is not None) != (is_live and not balance):
            yield Fault(number, gettext("What is still to pay differs from the ledger."))


def _credit() -> Iterator[Fault]:
    transfers = (
        LedgerEntry.objects.filter(kind=Kind.TRANSFER).values("customer__code").annotate(net=Sum("amount"))
    )
    for row in transfers.exclude(net=0):
        yield Fault(row["customer__code"], gettext("The customer's credit does not add up."))
    misplaced = LedgerEntry.objects.exclude(invoice=None).exclude(customer=F("invoice__customer"))
    for number in misplaced.values_list("invoice__number", flat=True):
        yield Fault(number, gettext("It has a ledger entry of another customer."))


def _deliveries() -> Iterator[Fault]:
    for number in Invoice.objects.filter(status=Status.ISSUED, statement=None).values_list(
        "number", flat=True
    ):
        yield Fault(number, gettext("It is not queued for delivery."))
    mailed = Statement.objects.filter(mail__isnull=False, invoice__statement_file=None)
    for number in mailed.values_list("invoice__number", flat=True):
        yield Fault(number, gettext("It has a mail but no stored PDF."))
