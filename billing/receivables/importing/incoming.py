"""What a file has to say, whatever its layout, and posting its payments."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction

from billing.contracts.batches import batches
from billing.invoicing.models import Invoice
from billing.receivables import tasks
from billing.receivables.ledger import Kind, entry, lock_customers
from billing.receivables.models import Debit, LedgerEntry, Receivable
from billing.receivables.payments import record_payment


@dataclass(frozen=True, slots=True)
class Payment:
    """`reference` is the same whenever this payment is read, from whichever file.

    `first_asked` is the yen of a direct debit that no earlier request had asked for, which bear no interest.
    """

    invoice: Invoice
    amount: int
    paid_on: date
    reference: str
    note: str
    first_asked: int = 0


@dataclass
class Incoming:
    """Only what is new. `results` has the newly answered debits' ids by result code."""

    layout: str
    method: str
    payments: list[Payment] = field(default_factory=list)
    results: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    already_recorded: int = 0

    @property
    def failed_debits(self) -> int:
        return sum(len(ids) for code, ids in self.results.items() if code != Debit.Result.DEBITED)


def post_payments(*, payments: Sequence[Payment], method: str, today: date, recorded_by: str) -> None:
    """Most pay a whole invoice on time, which needs no interest or credit and so is posted in bulk."""
    for customers in batches(sorted({payment.invoice.customer_id for payment in payments})):
        lock_customers(customers)
    times_paid = Counter(payment.invoice.pk for payment in payments)
    details = {"method": method, "recorded_by": recorded_by}
    for batch in batches(sorted(payments, key=lambda payment: payment.paid_on)):
        receivables = Receivable.objects.in_bulk({payment.invoice.pk for payment in batch})
        entries, settled = [], defaultdict(list)
        for payment in batch:
            invoice, amount, day = payment.invoice, payment.amount, payment.paid_on
            details |= {"reference": payment.reference, "note": payment.note}
            is_whole = amount == invoice.amount_due == receivables[invoice.pk].outstanding
            if is_whole and day <= invoice.due_on and times_paid[invoice.pk] == 1 and not invoice.replaces_id:
                entries.append(entry(invoice, Kind.PAYMENT, -amount, day, **details))
                settled[day].append(invoice.pk)
            else:
                record_payment(invoice=invoice, amount=amount, paid_on=day, today=today, **details)
        LedgerEntry.objects.bulk_create(entries)
        for day, ids in settled.items():
            Receivable.objects.filter(pk__in=ids).update(outstanding=0, settled_on=day)
    transaction.on_commit(lambda: tasks.grant_earned_points.delay(), robust=True)
