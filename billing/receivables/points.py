"""nanaco points, from pending to granted to handed over."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Coalesce, NullIf

from billing.invoicing.models import Invoice
from billing.receivables.ledger import lock_customers
from billing.receivables.models import PointsBatch, PointsEntry
from common.errors import Refusal

Status = PointsEntry.Status
GRANTS_AT_ONCE = 500


def earned() -> QuerySet[PointsEntry]:
    """Entries still pending although their invoice is paid in full."""
    return PointsEntry.objects.filter(status=Status.PENDING, invoice__receivable__settled_on__isnull=False)


@transaction.atomic
def grant_points(*, invoice_ids: Sequence[int], today: date) -> int:
    """Grant the earned points of these invoices, to the card that each contract has now."""
    invoices = Invoice.objects.filter(pk__in=invoice_ids)
    lock_customers(set(invoices.values_list("customer", flat=True)))
    card = Subquery(Invoice.objects.filter(pk=OuterRef("invoice")).values("contract__nanaco"))
    to_grant = earned().filter(invoice__in=invoice_ids)
    return to_grant.update(
        status=Status.GRANTED, granted_on=today, nanaco=Coalesce(NullIf(card, Value("")), "nanaco")
    )


def suspend_points(*, invoice: Invoice) -> None:
    """The invoice is unpaid again. Points already handed over stay granted, so that none is sent twice."""
    unsent = PointsEntry.objects.filter(invoice=invoice, status=Status.GRANTED, batch=None)
    unsent.update(status=Status.PENDING, granted_on=None)


def take_back_points(*, invoice: Invoice, cancellation: Invoice) -> None:
    entries = PointsEntry.objects.filter(invoice=invoice)
    entries.filter(status=Status.PENDING).update(status=Status.VOID)
    if granted := entries.filter(status=Status.GRANTED).first():
        PointsEntry.objects.create(
            invoice=cancellation,
            nanaco=granted.nanaco,
            points=-granted.points,
            status=Status.GRANTED,
            granted_on=cancellation.issued_on,
        )


def granted() -> QuerySet[PointsEntry]:
    """Points granted or taken back."""
    return PointsEntry.objects.filter(status=Status.GRANTED).exclude(points=0)


@transaction.atomic
def make_batch(*, now: datetime, made_by: str = "", bill_month: date | None = None) -> PointsBatch:
    """Put every granted entry that is in no batch into a new one."""
    batch = PointsBatch.objects.create(made_at=now, made_by=made_by)
    unsent = granted().filter(batch=None)
    if bill_month:
        unsent = unsent.filter(invoice__in=Invoice.objects.filter(bill_month=bill_month))
    if not unsent.update(batch=batch):
        raise Refusal("No granted points are waiting to be sent.")
    return batch


def points_csv(entries: QuerySet[PointsEntry]) -> Iterator[str]:
    """Lines of CSV. Every value is digits that Meisai checked or made, so none needs quoting."""
    yield "nanaco,points,invoice\n"
    for row in entries.order_by("invoice").values_list("nanaco", "points", "invoice__number").iterator():
        yield ",".join(map(str, row)) + "\n"
