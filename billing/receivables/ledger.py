"""Reading the ledger, and making its entries."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import Any

from django.db.models import OuterRef, Q, QuerySet, Subquery, Sum

from billing.invoicing.models import Invoice
from billing.receivables.allocation import Event
from billing.receivables.models import LedgerEntry
from common.db import filter_in_batches

Kind = LedgerEntry.Kind
_EVENT_COLUMNS = [
    {"replaces": "invoice__replaces", "due_on": "invoice__due_on"}.get(n, n) for n in Event._fields
]


def events_of(customer_ids: Collection[int], *, through: date = date.max) -> dict[int, list[Event]]:
    """Each customer's entries up to that day, in the order of entry."""
    entries = LedgerEntry.objects.filter(day__lte=through).order_by("pk")
    events = defaultdict(list)
    for customer, *row in filter_in_batches(
        entries.values_list("customer", *_EVENT_COLUMNS), "customer", customer_ids
    ):
        events[customer].append(Event._make(row))
    return events


def credit_sums() -> QuerySet[Any, Any]:
    """Rows of `customer` and `credit`, in yen, for every customer who has credit."""
    entries = LedgerEntry.objects.filter(invoice=None).values("customer")
    return entries.annotate(credit=-Sum("amount")).exclude(credit=0)


def credits_of(customer_ids: Collection[int]) -> dict[int, int]:
    """The yen held for each of these customers who has any."""
    return {
        row["customer"]: row["credit"] for row in filter_in_batches(credit_sums(), "customer", customer_ids)
    }


def credit_of(customer_id: int) -> int:
    return credits_of([customer_id]).get(customer_id, 0)


def with_balances(entries: QuerySet[LedgerEntry]) -> QuerySet[LedgerEntry]:
    """Annotate `balance`: what the customer owed in all after the entry, by day and then order of entry."""
    earlier = Q(day__lt=OuterRef("day")) | Q(day=OuterRef("day"), pk__lte=OuterRef("pk"))
    so_far = LedgerEntry.objects.filter(earlier, customer=OuterRef("customer"))
    return entries.annotate(
        balance=Subquery(so_far.values("customer").annotate(sum=Sum("amount")).values("sum"))
    )


def entry(invoice: Invoice, kind: str, amount: int, day: date, **details: Any) -> LedgerEntry:
    """An unsaved entry on the invoice."""
    return LedgerEntry(
        customer_id=invoice.customer_id, invoice=invoice, kind=kind, amount=amount, day=day, **details
    )
