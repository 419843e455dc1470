"""What each customer owed, invoice by invoice, at the end of a day."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, Q, QuerySet

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.allocation import Account
from billing.receivables.ledger import credits_of, events_of
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.receivables.models.debits import debits_of
from billing.receivables.models.slips import reports_of
from billing.receivables.settlement import CUSTOMERS_AT_ONCE
from common.db import batches, filter_in_batches

# A customer's key, and an invoice's key and due date unless it is credit, with the yen.
_Item = tuple[int, int | None, date | None, int]


class OpenItem(NamedTuple):
    """What is open on one invoice. A customer's credit is an item with no invoice and a negative amount."""

    customer_id: str
    invoice: str
    due_on: date | None
    outstanding: int
    days_overdue: int


def open_items(as_of: date) -> Iterator[OpenItem]:
    """What was open at the end of `as_of`, by customer and due date.

    Entries count by their dates, whenever they were entered.
    """
    customers = Customer.objects.order_by("code").values_list("pk", "code")
    for batch in batches(customers.iterator(), CUSTOMERS_AT_ONCE):
        codes = dict(batch)
        later = LedgerEntry.objects.filter(customer__in=codes, day__gt=as_of)
        moved_on = set(later.values_list("customer", flat=True))
        items = [*_stored(codes.keys() - moved_on), *_replayed(moved_on, as_of)]
        keys = [invoice for _, invoice, _, _ in items if invoice]
        named = filter_in_batches(Invoice.objects.values_list("pk", "reference", "number"), "pk", keys)
        numbers = {pk: reference or number for pk, reference, number in named}
        # As on every page, a bill is not overdue while a debit's or a shop's result is awaited.
        awaited = set(filter_in_batches(awaiting_debits(as_of).values_list("pk", flat=True), "pk", keys))
        yield from sorted(
            (
                OpenItem(
                    codes[customer],
                    numbers[invoice] if invoice else "",
                    due_on,
                    yen,
                    max((as_of - due_on).days, 0) if due_on and invoice not in awaited else 0,
                )
                for customer, invoice, due_on, yen in items
            ),
            key=lambda item: (item.customer_id, item.due_on or date.max, item.invoice),
        )


def awaiting_debits(as_of: date) -> QuerySet[Receivable]:
    """Receivables that on that day awaited the result of a debit, or the money of a shop's report."""
    unanswered = Q(status=Debit.Status.AWAITING) | Q(answered_by__imported_at__date__gt=as_of)
    return Receivable.objects.filter(
        Exists(debits_of().filter(unanswered, request__made_at__date__lte=as_of))
        | Exists(reports_of().filter(paid_on__lte=as_of))
    )


def _stored(customer_ids: set[int]) -> Iterator[_Item]:
    """Today's items, for customers who have no later entry."""
    unpaid = Receivable.objects.unpaid().filter(invoice__customer__in=customer_ids)
    yield from unpaid.values_list("invoice__customer", "invoice", "due_on", "outstanding")
    yield from ((customer, None, None, -credit) for customer, credit in credits_of(customer_ids).items())


def _replayed(customer_ids: set[int], as_of: date) -> Iterator[_Item]:
    """The items as of that day, found by allocating the entries up to it."""
    for customer, events in events_of(customer_ids, through=as_of).items():
        account = Account(events)
        yield from ((customer, c.invoice, c.due_on, c.outstanding) for c in account.claims if c.outstanding)
        if account.credit:
            yield customer, None, None, -account.credit
