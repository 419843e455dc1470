"""Posting invoices and credit to the ledger. Whoever moves a customer's money holds that customer's lock."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.models import LedgerEntry, Receivable
from common.bulk import insert_all

Kind = LedgerEntry.Kind


def lock_customers(ids: Collection[int]) -> None:
    list(Customer.objects.filter(pk__in=ids).select_for_update(no_key=True).order_by("pk").values_list("pk"))


def credits_of(customer_ids: Collection[int]) -> dict[int, int]:
    """The yen held for each customer who has any: negative if credit was used and then corrected away."""
    entries = LedgerEntry.objects.filter(customer__in=customer_ids, invoice=None)
    return {
        customer: -total
        for customer, total in entries.values_list("customer").annotate(Sum("amount"))
        if total
    }


def credit_of(customer_id: int) -> int:
    return credits_of([customer_id]).get(customer_id, 0)


def with_balances(entries: QuerySet[LedgerEntry]) -> QuerySet[LedgerEntry]:
    """Adds `balance`: what the customer owed in all after the entry, in order of day and then of posting."""
    earlier = Q(day__lt=OuterRef("day")) | Q(day=OuterRef("day"), pk__lte=OuterRef("pk"))
    so_far = LedgerEntry.objects.filter(earlier, customer=OuterRef("customer"))
    return entries.annotate(
        balance=Subquery(so_far.values("customer").annotate(sum=Sum("amount")).values("sum"))
    )


def claim_credit(*, amounts: Sequence[tuple[int, int]]) -> list[int]:
    """For each customer and amount about to be billed, how much of it their credit covers."""
    holders = credits_of({customer for customer, _ in amounts})
    if holders:
        lock_customers(holders.keys())
    left = credits_of(holders.keys()) if holders else {}
    covered = []
    for customer, amount in amounts:
        covered.append(max(min(left.get(customer, 0), amount), 0))
        left[customer] = left.get(customer, 0) - covered[-1]
    return covered


def post_invoices(*, invoices: Sequence[Invoice], covered: Sequence[int]) -> None:
    """Post new invoices, each with the credit claimed for it. One for a negative amount becomes credit."""
    entries, receivables = [], []
    for invoice, credit in zip(invoices, covered, strict=True):
        day = invoice.issued_on
        moved = credit + min(invoice.amount_due, 0)
        entries.append(entry(invoice, Kind.INVOICE, invoice.amount_due, day))
        entries += transfer_from_credit(invoice, moved, day)
        outstanding = invoice.amount_due - moved
        receivables.append(
            Receivable(
                invoice=invoice,
                due_on=invoice.due_on,
                outstanding=outstanding,
                settled_on=None if outstanding else day,
            )
        )
    insert_all(entries)
    insert_all(receivables)


def post_cancellation(*, invoice: Invoice, today: date) -> None:
    """Undo an invoice. What was paid on it becomes credit, for its replacement to claim."""
    lock_customers([invoice.customer_id])
    paid = invoice.amount_due - Receivable.objects.get(invoice=invoice).outstanding
    undone = entry(invoice, Kind.CANCELLATION, -invoice.amount_due, today)
    LedgerEntry.objects.bulk_create([undone, *transfer_from_credit(invoice, -paid, today)])
    Receivable.objects.filter(invoice=invoice).update(outstanding=0, settled_on=None)


def entry(invoice: Invoice, kind: str, amount: int, day: date, **details: Any) -> LedgerEntry:
    return LedgerEntry(
        customer_id=invoice.customer_id, invoice=invoice, kind=kind, amount=amount, day=day, **details
    )


def transfer_from_credit(invoice: Invoice, amount: int, day: date, **details: Any) -> list[LedgerEntry]:
    """The pair of entries that pays `amount` of an invoice from credit or, if negative, moves it back."""
    if not amount:
        return []
    credit = LedgerEntry(
        customer_id=invoice.customer_id, kind=Kind.TRANSFER, amount=amount, day=day, **details
    )
    return [entry(invoice, Kind.TRANSFER, -amount, day, **details), credit]
