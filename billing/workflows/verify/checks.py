"""The checks of each invoice, and of numbering, periods and delivery as a whole."""

from collections.abc import Callable, Iterator
from datetime import date

from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet
from django.utils.translation import gettext
from pydantic import ValidationError

from billing.invoicing import snapshot
from billing.invoicing.models import Invoice, InvoiceCounter
from billing.rating.engine import rate
from billing.receivables.models import PointsEntry
from billing.receivables.points import scheme_of
from billing.statements.models import Mail, Statement
from billing.statements.pdf.storage import read_intact
from billing.workflows.verify import FURTHER_CHECKS, Fault, coverage
from billing.workflows.verify.accounts import account_faults
from billing.workflows.verify.holding import holding_faults
from common.errors import Refusal
from common.months import format_month
from tariffs.book import TariffBook

Status, Points = Invoice.Status, PointsEntry.Status


def find_faults(*, on_invoice: Callable[[], object] = lambda: None) -> Iterator[Fault]:
    """Run every check, calling `on_invoice` after each invoice."""
    yield from invoice_faults(Invoice.objects.all(), on_invoice=on_invoice)
    yield from overall_faults()


def invoice_faults(
    invoices: QuerySet[Invoice], *, on_invoice: Callable[[], object] = lambda: None
) -> Iterator[Fault]:
    """Check these invoices, and the accounts of the customers whose first invoice is among them."""
    book, readable = TariffBook(), invoices
    related = invoices.select_related("statement_file", "cancellation", "cancels", "replacement")
    related = related.prefetch_related("points_entries", "cancellation__points_entries")
    for invoice in related.order_by("pk").iterator(chunk_size=500):
        try:
            for check in (
                (_opening, _correction) if invoice.is_opening else (_figures, _correction, _points, _pdf)
            ):
                yield from (Fault(invoice.number, cause) for cause in check(invoice, book))
        except (ValidationError, Refusal, KeyError) as error:
            cause = gettext("Its stored inputs cannot be read or priced ({error}).")
            yield Fault(invoice.number, cause.format(error=type(error).__name__))
            readable = readable.exclude(pk=invoice.pk)
        on_invoice()
    # A customer's account is checked once, along with their first invoice.
    earlier = Invoice.objects.filter(customer=OuterRef("customer"), pk__lt=OuterRef("pk"))
    customer_ids = list(invoices.filter(~Exists(earlier)).values_list("customer", flat=True))
    yield from account_faults(customer_ids)
    yield from coverage.outdated_invoice_faults(readable)


def overall_faults() -> Iterator[Fault]:
    """Check what spans invoices: numbering, overlapping and missing periods, delivery and transfers."""
    for check_all in (_numbering, _periods, _deliveries, holding_faults):
        yield from check_all()
    yield from coverage.missing_period_faults()
    for check_all in FURTHER_CHECKS:
        yield from check_all()


def _figures(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    bill, request = invoice.bill, invoice.request
    if not snapshot.same_figures(rate(request, book.terms), bill):
        yield gettext("Pricing its inputs again gives a different bill.")
    expected: dict[str, object] = {name: invoice.sign * getattr(bill, name) for name in Invoice.FIGURES}
    expected |= {"bill_month": bill.bill_month, "start": request.start, "end": request.end}
    for name, value in expected.items():
        if getattr(invoice, name) != value:
            message = gettext("{name} is {stored}, but its working gives {expected}.")
            yield message.format(name=name, stored=getattr(invoice, name), expected=value)


def _opening(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    earns = any(entry.kind == PointsEntry.Kind.EARNED for entry in invoice.points_entries.all())
    if earns or invoice.kwh or invoice.total or invoice.tax or invoice.points:
        yield gettext("A balance that was carried over has no usage, sale or tax, and earns no points.")
    if cancellation := getattr(invoice, "cancellation", None):
        entries = [*invoice.points_entries.all(), *cancellation.points_entries.all()]
        if sum(
            each.points for each in entries if each.kind == each.Kind.OPENING and each.status != Points.VOID
        ):
            yield gettext("Its points do not follow its payment or cancellation.")


def _correction(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    is_cancelled = invoice.status == Status.CANCELLED
    if hasattr(invoice, "cancellation") != is_cancelled or (
        hasattr(invoice, "replacement") and not is_cancelled
    ):
        yield gettext(
            "An invoice has a cancellation exactly if it is cancelled, and only then a replacement."
        )
    if (invoice.status == Status.CANCELLATION) != bool(
        invoice.cancels and _repeats(invoice, invoice.cancels)
    ):
        yield gettext("A cancellation must repeat the invoice that it cancels.")


def _repeats(cancellation: Invoice, invoice: Invoice) -> bool:
    if invoice.is_opening:
        return cancellation.amount_due == -invoice.amount_due
    return cancellation.bill == invoice.bill


def _points(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    earned = [entry for entry in invoice.points_entries.all() if entry.kind == PointsEntry.Kind.EARNED]
    if any(entry.points != invoice.points for entry in earned):
        yield gettext("Its points entry differs from its points.")
    if invoice.status == Status.CANCELLATION:
        return
    if bool(earned) != bool(invoice.bill.yen_per_point):
        yield gettext("It must have a points entry exactly if its plan gives points.")
    scheme = scheme_of(invoice.bill)
    if any(entry.scheme != (scheme.ja if scheme else "") for entry in earned):
        yield gettext("Its points entry is in another scheme than its points.")
    if cancellation := getattr(invoice, "cancellation", None):
        entries = [*invoice.points_entries.all(), *cancellation.points_entries.all()]
        counted = [
            each for each in entries if each.status != Points.VOID and each.kind != each.Kind.ADJUSTMENT
        ]
        if sum(each.points for each in counted):
            yield gettext("Its points do not follow its payment or cancellation.")


def _pdf(invoice: Invoice, book: TariffBook) -> Iterator[str]:
    if hasattr(invoice, "statement_file") and read_intact(invoice.statement_file) is None:
        yield gettext("Its stored PDF is missing or has been changed.")


def _numbering() -> Iterator[Fault]:
    counters = dict(InvoiceCounter.objects.values_list("bill_month", "last"))
    issued = Invoice.objects.priced().values_list("bill_month").annotate(Count("pk"), Max("number"))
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


def _deliveries() -> Iterator[Fault]:
    for number in (
        Invoice.objects.priced().filter(status=Status.ISSUED, statement=None).values_list("number", flat=True)
    ):
        yield Fault(number, gettext("It is not queued for delivery."))
    mailed = Statement.objects.filter(mail__isnull=False, invoice__statement_file=None)
    for number in mailed.values_list("invoice__number", flat=True):
        yield Fault(number, gettext("It has a mail but no stored PDF."))
    on_its_way = Q(mail=None, withdrawn=False) | Q(mail__next_attempt_at__isnull=False)
    on_its_way |= Q(mail__status=Mail.Status.PAPER)
    outdated = Statement.objects.filter(on_its_way, invoice__status=Status.CANCELLED)
    for number in outdated.values_list("invoice__number", flat=True):
        yield Fault(number, gettext("It is cancelled, but still queued for delivery."))
