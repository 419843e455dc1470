"""Points, from pending to granted to handed over."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from django.db import transaction
from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Coalesce, NullIf

from billing.contracts.audit import check_reason
from billing.contracts.locking import lock_customers
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.rating.results import Bill
from billing.receivables.models import PointsBatch, PointsEntry, Receivable
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.text import Text

Kind, Status = PointsEntry.Kind, PointsEntry.Status
# The most points to give or take at once. It is there to catch a slip of the keyboard.
LARGEST_ADJUSTMENT = 100_000
_IS_PAID = Q(invoice__receivable__settled_on__isnull=False)


def payee_of(contract: Contract, scheme: Text | None) -> dict[str, str]:
    """The fields of an entry that say whose its points are, by the numbers that the contract has now."""
    if scheme is None:
        return {"nanaco": contract.nanaco}
    number = contract.member_numbers.get(scheme.ja, "")
    return {"scheme": scheme.ja, "scheme_en": scheme.en, "member_number": number}


def scheme_of(bill: Bill) -> Text | None:
    return bill.points_basis.scheme if bill.points_basis else None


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
    pending = PointsEntry.objects.filter(status=Status.PENDING, invoice__in=invoices, scheme="")
    pending.alias(settled_on=settled_on).filter(settled_on__isnull=False).update(
        status=Status.GRANTED, granted_on=today, nanaco=Coalesce(NullIf(card, Value("")), "nanaco")
    )
    paid_in_other_schemes = []
    for earned in out_of_step(invoices):
        if earned.scheme and earned.status == Status.PENDING:
            earned.status, earned.granted_on = Status.GRANTED, today
            paid_in_other_schemes.append(earned)
            continue
        unsent = PointsEntry.objects.filter(invoice=earned.invoice_id, status=Status.GRANTED, batch=None)
        # What has been handed over cannot be called back, only offset.
        if not (
            unsent.filter(kind=Kind.EARNED).update(status=Status.PENDING, granted_on=None)
            or unsent.filter(kind=Kind.PAYMENT).update(status=Status.VOID)
        ):
            points = earned.points if vars(earned)["followed"] else -earned.points
            _grant(earned.invoice, Kind.PAYMENT, earned.payee, points, today)
    _save_with_present_numbers(paid_in_other_schemes, "status", "granted_on")


def take_back_points(*, invoice: Invoice, cancellation: Invoice) -> None:
    """Void a cancelled invoice's pending points, or offset those that were granted."""
    PointsEntry.objects.filter(invoice=invoice, status=Status.PENDING).update(status=Status.VOID)
    for earned in _with_followed(Invoice.objects.filter(pk=invoice.pk)).filter(
        status=Status.GRANTED, followed=0
    ):
        _grant(cancellation, Kind.EARNED, earned.payee, -earned.points, cancellation.issued_on)
    carried = PointsEntry.objects.filter(invoice=invoice, kind=Kind.OPENING, status=Status.GRANTED)
    carried.filter(batch=None).update(status=Status.VOID)
    for sent in carried:
        _grant(cancellation, Kind.OPENING, sent.payee, -sent.points, cancellation.issued_on)


@transaction.atomic
def adjust_points(
    *, invoice: Invoice, points: int, reason: str, today: date, recorded_by: str
) -> PointsEntry:
    """Give or take points by hand, in the invoice's scheme, on the card that its contract has now."""
    check_reason(reason)
    if not 0 < abs(points) <= LARGEST_ADJUSTMENT:
        raise Refusal(
            "Give from 1 to {limit:,} points, with a minus sign to take them away.",
            field="points",
            limit=LARGEST_ADJUSTMENT,
        )
    scheme = None if invoice.is_opening else scheme_of(invoice.bill)
    if not (scheme or invoice.contract.nanaco):
        raise Refusal("The contract has no nanaco number.")
    details = {"reason": reason, "recorded_by": recorded_by}
    return _grant(invoice, Kind.ADJUSTMENT, payee_of(invoice.contract, scheme), points, today, **details)


@transaction.atomic
def reverse_adjustment(*, adjustment: PointsEntry, reason: str, today: date, recorded_by: str) -> PointsEntry:
    """Undo an adjustment by another of the opposite sign."""
    check_reason(reason)
    lock_customers([adjustment.invoice.customer_id])
    if not reversible().filter(pk=adjustment.pk).exists():
        raise Refusal("This entry has already been reversed.")
    details = {"reason": reason, "recorded_by": recorded_by, "reverses": adjustment}
    return _grant(adjustment.invoice, Kind.ADJUSTMENT, adjustment.payee, -adjustment.points, today, **details)


def reversible() -> QuerySet[PointsEntry]:
    """Adjustments that are neither reversals nor reversed."""
    return PointsEntry.objects.filter(kind=Kind.ADJUSTMENT, reverses=None, reversal=None)


def granted() -> QuerySet[PointsEntry]:
    """The entries that give points or take them back, as opposed to pending, void and zero ones."""
    return PointsEntry.objects.filter(status=Status.GRANTED).exclude(points=0)


def other_schemes() -> dict[str, Text]:
    """The schemes besides nanaco that have entries, by Japanese name."""
    names = PointsEntry.objects.exclude(scheme="").values_list("scheme", "scheme_en").distinct()
    return {ja: Text(ja, en) for ja, en in sorted(names)}


def scheme_named(name: str) -> str:
    """The scheme, as entries store it, that has this name in either language. For nanaco it is blank."""
    if name.casefold() == "nanaco":
        return ""
    schemes = other_schemes()
    for key, scheme in schemes.items():
        if name and name.casefold() in (scheme.ja.casefold(), scheme.en.casefold()):
            return key
    raise Refusal(
        "“{value}” is not one of {choices}.", value=excerpt(name), choices=", ".join(["nanaco", *schemes])
    )


def awaiting_a_number() -> QuerySet[PointsEntry]:
    """Granted entries of other schemes that had no member number to go to."""
    return granted().exclude(scheme="").filter(member_number="")


def to_hand_over(scheme: str = "") -> QuerySet[PointsEntry]:
    """A scheme's granted entries that have a number, after giving out those that have come in since."""
    entries = granted().filter(scheme=scheme)
    if not scheme:
        return entries
    _save_with_present_numbers(list(awaiting_a_number().filter(scheme=scheme)))
    return entries.exclude(member_number="")


@transaction.atomic
def make_batch(
    *, now: datetime, made_by: str = "", bill_month: date | None = None, scheme: str = ""
) -> PointsBatch:
    """Put a scheme's unsent entries into a new batch. Those carried over join any month's."""
    batch = PointsBatch.objects.create(made_at=now, made_by=made_by, scheme=scheme)
    unsent = to_hand_over(scheme).filter(batch=None)
    if bill_month:
        of_month = Q(bill_month=bill_month) | Q(kind=Invoice.Kind.OPENING)
        # Not a join: PostgreSQL takes a new month's rows to be few, and would compare every pair.
        own = Invoice.objects.filter(of_month, pk=OuterRef("invoice")).values("pk")
        unsent = unsent.alias(own=Subquery(own)).filter(own__isnull=False)
    if not unsent.update(batch=batch):
        raise Refusal("No granted points are waiting to be sent.")
    return batch


def points_csv(entries: QuerySet[PointsEntry], scheme: str = "") -> Iterator[str]:
    """Lines of CSV for one scheme. Every value was checked or made by Meisai, and none needs quoting."""
    number = "member_number" if scheme else "nanaco"
    yield f"{number},points,invoice\n"
    rows = (
        entries.filter(scheme=scheme)
        .order_by("invoice", "pk")
        .values_list(number, "points", "invoice__number")
    )
    for row in rows.iterator():
        yield ",".join(map(str, row)) + "\n"


def _save_with_present_numbers(entries: list[PointsEntry], *fields: str) -> None:
    """Save these fields of other schemes' entries, with their contracts' present member numbers."""
    stored = Invoice.objects.values_list("pk", "contract__member_numbers")
    numbers = dict(filter_in_batches(stored, "pk", {entry.invoice_id for entry in entries}))
    for entry in entries:
        entry.member_number = numbers[entry.invoice_id].get(entry.scheme, entry.member_number)
    PointsEntry.objects.bulk_update(entries, ["member_number", *fields], batch_size=200)


def _with_followed(invoices: QuerySet[Invoice]) -> QuerySet[Any]:
    """The invoices' earned entries, each with `followed`: the points moved since by changes in payment."""
    later = PointsEntry.objects.filter(invoice=OuterRef("invoice"), kind=Kind.PAYMENT, status=Status.GRANTED)
    followed = Subquery(later.values("invoice").annotate(sum=Sum("points")).values("sum"))
    earned = PointsEntry.objects.filter(kind=Kind.EARNED, invoice__in=invoices)
    return earned.annotate(followed=Coalesce(followed, 0))


def _grant(
    invoice: Invoice, kind: str, payee: dict[str, str], points: int, day: date, **details: object
) -> PointsEntry:
    return PointsEntry.objects.create(
        invoice=invoice,
        kind=kind,
        points=points,
        status=Status.GRANTED,
        granted_on=day,
        **payee,
        **details,
    )
