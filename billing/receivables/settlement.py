"""Storing what allocation finds: ledger transfers, receivables, late interest and points.

After a new ledger entry, `settle` replays the customer's whole ledger and writes only what differs.
`post_invoices` and `payments.record_payments` skip it for the usual invoice and the usual payment.
Callers hold the customer's lock (see `billing.contracts.locking`).
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.dispatch import Signal

from billing.invoicing.models import Invoice
from billing.receivables import interest, points, reminders
from billing.receivables.allocation import Account, Event
from billing.receivables.claims import Claim
from billing.receivables.ledger import Kind, credits_of, entry, events_of
from billing.receivables.models import LedgerEntry, Receivable
from common.db import batches, insert_all

CUSTOMERS_AT_ONCE = 500
_SETTLED_FIELDS = ["outstanding", "written_off", "settled_on"]

# Sent with `customer_ids` and `today` once what is open may have changed, while their locks are held.
accounts_settled = Signal()


@dataclass
class Settlement:
    """Some customers' claims as allocation finds them, beside the receivables as they are stored."""

    events: dict[int, list[Event]]
    claims: dict[int, list[Claim]]
    receivables: dict[int, Receivable]

    @classmethod
    def of(cls, customer_ids: Collection[int]) -> "Settlement":
        events = events_of(customer_ids)
        claims = {customer: Account(theirs).claims for customer, theirs in events.items()}
        return cls(events, claims, Receivable.objects.filter(invoice__customer__in=customer_ids).in_bulk())

    def all_claims(self) -> list[Claim]:
        return [claim for claims in self.claims.values() for claim in claims]

    def missing_entries(self, day: date) -> Iterator[LedgerEntry]:
        """The recoveries and transfers that make each invoice's entries sum to what is outstanding on it."""
        for customer, claims in self.claims.items():
            posted, recovered, written_off_on = Counter[int | None](), Counter[int | None](), date.min
            latest = {each.invoice: each for each in self.events[customer] if each.kind != Kind.TRANSFER}
            for event in self.events[customer]:
                posted[event.invoice] += event.amount
                if event.kind == Kind.RECOVERY:
                    recovered[event.invoice] += event.amount
                elif event.kind in LedgerEntry.WRITE_OFFS:
                    written_off_on = max(written_off_on, event.day)
            for claim in claims:
                if yen := claim.recovered - sum(recovered[invoice] for invoice in claim.invoices):
                    posted[claim.invoice] += yen
                    # One file may hold the customer's later payments too, even of another month.
                    cause = latest[claim.invoice]
                    since = cause.day if yen > 0 and cause.kind == Kind.PAYMENT else day
                    yield _derived(customer, claim.invoice, Kind.RECOVERY, yen, max(since, written_off_on))
                for invoice in claim.invoices:
                    if yen := (claim.outstanding if invoice == claim.invoice else 0) - posted[invoice]:
                        yield _derived(customer, invoice, Kind.TRANSFER, yen, day)
                        yield _derived(customer, None, Kind.TRANSFER, -yen, day)

    def outdated_receivables(self) -> Iterator[Receivable]:
        """The receivables that differ from their claim, each changed to agree with it but not saved."""
        for claim in self.all_claims():
            for invoice in claim.invoices:
                is_last = invoice == claim.invoice
                values = (claim.outstanding, claim.bad_debt, claim.settled_on) if is_last else (0, 0, None)
                row = self.receivables[invoice]
                if values != (row.outstanding, row.written_off, row.settled_on):
                    row.outstanding, row.written_off, row.settled_on = values
                    yield row

    def save(self, *, today: date, day: date) -> list[int]:
        """Store it all, and return the invoices on which more is open than before."""
        reopened = [
            each.invoice
            for each in self.all_claims()
            if each.outstanding > self.receivables[each.invoice].outstanding
        ]
        insert_all(self.missing_entries(day))
        Receivable.objects.bulk_update(self.outdated_receivables(), _SETTLED_FIELDS, batch_size=200)
        interest.update_charges(self.all_claims(), self.receivables)
        points.follow_payments(Invoice.objects.filter(customer__in=self.claims), today=today)
        return reopened


def settle(customer_ids: Collection[int], *, today: date, day: date | None = None) -> None:
    """Allocate these locked customers' money afresh, with its interest and points.

    `day` dates any entries that this takes, where the event was not today's.
    """
    for batch in batches(sorted(customer_ids), CUSTOMERS_AT_ONCE):
        reopened = Settlement.of(batch).save(today=today, day=day or today)
        reminders.tell_of_reopened(invoice_ids=reopened, today=today)
        accounts_settled.send(None, customer_ids=batch, today=today)


class Covered(NamedTuple):
    """The yen of a new invoice that need not be asked for."""

    prepaid: int = 0
    written_off: int = 0


def find_covered(invoices: Sequence[Invoice]) -> list[Covered]:
    """How much of each unsaved invoice will be paid or written off as soon as it is posted.

    It replays the locked customer's ledger with the invoice added, so that the header can say so.
    """
    to_settle = _customers_to_settle(invoices)
    events = {customer: list[Event]() for customer in to_settle} | events_of(to_settle)
    for place, invoice in sorted(enumerate(invoices), key=lambda each: each[1].due_on):
        if (theirs := events.get(invoice.customer_id)) is None:
            continue
        next_id = theirs[-1].id + 1 if theirs else 0
        # It has no id yet, so it goes by a negative one.
        details = (-1 - place, invoice.replaces_id, invoice.due_on)
        theirs.append(Event(next_id, Kind.INVOICE, invoice.issued_on, invoice.amount_due, *details))
    accounts = {customer: Account(theirs) for customer, theirs in events.items()}
    covered = [Covered()] * len(invoices)
    for place, invoice in enumerate(invoices):
        if account := accounts.get(invoice.customer_id):
            claim = account.claim_of[-1 - place]
            prepaid = max(invoice.amount_due - claim.outstanding - claim.bad_debt, 0)
            covered[place] = Covered(prepaid, claim.bad_debt)
    return covered


def post_invoices(*, invoices: Sequence[Invoice], today: date, day: date | None = None) -> None:
    """Put new invoices of locked customers in the ledger, and settle any that is not simply open in full.

    `day` dates the entries of opening balances, which arose before today.
    """
    to_settle = _customers_to_settle(invoices)
    by_due_date = sorted(invoices, key=lambda invoice: invoice.due_on)
    insert_all(entry(invoice, Kind.INVOICE, invoice.amount_due, day or today) for invoice in by_due_date)
    insert_all(
        Receivable(invoice=invoice, due_on=invoice.due_on, outstanding=max(invoice.amount_due, 0))
        for invoice in invoices
    )
    settle(to_settle, today=today)


def _customers_to_settle(invoices: Sequence[Invoice]) -> set[int]:
    """The customers with credit, a correction or nothing to pay. Others' invoices are open in full."""
    unusual = {each.customer_id for each in invoices if each.replaces_id or each.amount_due <= 0}
    return unusual | credits_of({each.customer_id for each in invoices}).keys()


def _derived(customer: int, invoice: int | None, kind: str, amount: int, day: date) -> LedgerEntry:
    return LedgerEntry(customer_id=customer, invoice_id=invoice, kind=kind, amount=amount, day=day)
