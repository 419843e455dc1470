"""nanaco points, from pending to granted to handed over."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Coalesce, NullIf

from billing.contracts.audit import check_reason
from billing.contracts.locking import lock_customers
from billing.invoicing.models import Invoice
from billing.receivables.models import PointsBatch, PointsEntry, Receivable
from common.errors import Refusal

Kind, Status = PointsEntry.Kind, PointsEntry.Status
# The most points to give or take at once. It is there to catch a slip of the keyboard.
LARGEST_ADJUSTMENT = 100_000
_IS_PAID = Q(invoice__receivable__settled_on__isnull=False)


def out_of_step(invoices: QuerySet[Invoice]) -> QuerySet[PointsEntry]:
    """Earned entries of invoices in force whose points are granted though unpaid, or not though paid."""
    entries = _with_followed(invoices.filter(status=Invoice.Status.ISSUED))
    stands = Q(status=Status.GRANTED, followed=0)
    return entries.filter((_IS_PAID & ~stands) | (~_IS_PAID & stands))


def follow_payments(invoices: QuerySet[Invoice], *, today: date) -> None:
    """Grant the points of invoices that are paid in full, to today's card, and take back the others'."""
    card = Subquery(Invoice.objects.filter(pk=OuterRef("invoice")).values("contract__nanaco"))
    # With a join, PostgreSQL would start from all paid invoices, which in a large import it takes to be few.
    settled_on = Subquery(Receivable.objects.filter(pk=OuterRef("invoice")).values("settled_on"))
    pending = PointsEntry.objects.filter(status=Status.PENDING, invoice__in=invoices)
    pending.alias(settled_on=settled_on).filter(settled_on__isnull=False).update(
        status=Status.GRANTED, granted_on=today, nanaco=Coalesce(NullIf(card, Value("")), "nanaco")
    )
    for earned in out_of_step(invoices):
        unsent = PointsEntry.objects.filter(invoice=earned.invoice_id, status=Status.GRANTED, batch=None)
        # What has been handed over cannot be called back, only offset.
        if not (
            unsent.filter(kind=Kind.EARNED).update(status=Status.PENDING, granted_on=None)
            or unsent.filter(kind=Kind.PAYMENT).update(status=Status.VOID)
        ):
            points = earned.points if vars(earned)["followed"] else -earned.points
            _grant(earned.invoice, Kind.PAYMENT, earned.nanaco, points, today)


def take_back_points(*, invoice: Invoice, cancellation: Invoice) -> None:
    """Void a cancelled invoice's pending points, or offset those that were granted."""
    PointsEntry.objects.filter(invoice=invoice, status=Status.PENDING).update(status=Status.VOID)
    for earned in _with_followed(Invoice.objects.filter(pk=invoice.pk)).filter(
        status=Status.GRANTED, followed=0
    ):
        _grant(cancellation, Kind.EARNED, earned.nanaco, -earned.points, cancellation.issued_on)
    carried = PointsEntry.objects.filter(invoice=invoice, kind=Kind.OPENING, status=Status.GRANTED)
    carried.filter(batch=None).update(status=Status.VOID)
    for sent in carried:
        _grant(cancellation, Kind.OPENING, sent.nanaco, -sent.points, cancellation.issued_on)


@transaction.atomic
def adjust_points(
    *, invoice: Invoice, points: int, reason: str, today: date, recorded_by: str
) -> PointsEntry:
    """Give or take points by hand, on the card that the invoice's contract has now."""
    check_reason(reason)
    if not 0 < abs(points) <= LARGEST_ADJUSTMENT:
        raise Refusal(
            "Give from 1 to {limit:,} points, with a minus sign to take them away.",
            field="points",
            limit=LARGEST_ADJUSTMENT,
        )
    if not invoice.contract.nanaco:
        raise Refusal("The contract has no nanaco number.")
    details = {"reason": reason, "recorded_by": recorded_by}
    return _grant(invoice, Kind.ADJUSTMENT, invoice.contract.nanaco, points, today, **details)


@transaction.atomic
def reverse_adjustment(*, adjustment: PointsEntry, reason: str, today: date, recorded_by: str) -> PointsEntry:
    """Undo an adjustment by another of the opposite sign."""
    check_reason(reason)
    lock_customers([adjustment.invoice.customer_id])
    if not reversible().filter(pk=adjustment.pk).exists():
        raise Refusal("This entry has already been reversed.")
    details = {"reason": reason, "recorded_by": recorded_by, "reverses": adjustment}
    return _grant(
        adjustment.invoice, Kind.ADJUSTMENT, adjustment.nanaco, -adjustment.points, today, **details
    )


def reversible() -> QuerySet[PointsEntry]:
    """Adjustments that are neither reversals nor reversed."""
    return PointsEntry.objects.filter(kind=Kind.ADJUSTMENT, reverses=None, reversal=None)


def granted() -> QuerySet[PointsEntry]:
    """The entries that give points or take them back, as opposed to pending, void and zero ones."""
    return PointsEntry.objects.filter(status=Status.GRANTED).exclude(points=0)


@transaction.atomic
def make_batch(*, now: datetime, made_by: str = "", bill_month: date | None = None) -> PointsBatch:
    """Put every granted entry that is in no batch into a new one. Those carried over join any month's."""
    batch = PointsBatch.objects.create(made_at=now, made_by=made_by)
    unsent = granted().filter(batch=None)
    if bill_month:
        of_month = Q(bill_month=bill_month) | Q(kind=Invoice.Kind.OPENING)
        unsent = unsent.filter(invoice__in=Invoice.objects.filter(of_month))
    if not unsent.update(batch=batch):
        raise Refusal("No granted points are waiting to be sent.")
    return batch


def points_csv(entries: QuerySet[PointsEntry]) -> Iterator[str]:
    """Lines of CSV. Every value was checked or made by Meisai, and none needs quoting."""
    yield "nanaco,points,invoice\n"
    rows = entries.order_by("invoice", "pk").values_list("nanaco", "points", "invoice__number")
    for row in rows.iterator():
        yield ",".join(map(str, row)) + "\n"


def _with_followed(invoices: QuerySet[Invoice]) -> QuerySet[Any]:
    """The invoices' earned entries, each with `followed`: the points moved since by changes in payment."""
    later = PointsEntry.objects.filter(invoice=OuterRef("invoice"), kind=Kind.PAYMENT, status=Status.GRANTED)
    followed = Subquery(later.values("invoice").annotate(sum=Sum("points")).values("sum"))
    earned = PointsEntry.objects.filter(kind=Kind.EARNED, invoice__in=invoices)
    return earned.annotate(followed=Coalesce(followed, 0))


def _grant(
    invoice: Invoice, kind: str, nanaco: str, points: int, day: date, **details: object
) -> PointsEntry:
    return PointsEntry.objects.create(
        invoice=invoice,
        kind=kind,
        nanaco=nanaco,
        points=points,
        status=Status.GRANTED,
        granted_on=day,
        **details,
    )
