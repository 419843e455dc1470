"""What a file has to say, whatever its layout, and posting its payments."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from billing.invoicing.models import Invoice
from billing.receivables.ledger import Kind, entry
from billing.receivables.models import Debit
from billing.receivables.payments import record_payments


@dataclass(frozen=True, slots=True)
class Payment:
    """A payment read from a file.

    `reference` is the same whenever this payment is read, from whichever file.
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
    """What a file holds that is not yet recorded. `results` has the answered debits' ids by result code."""

    layout: str
    method: str
    payments: list[Payment] = field(default_factory=list)
    results: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    already_recorded: int = 0

    @property
    def failed_debits(self) -> int:
        return sum(len(ids) for code, ids in self.results.items() if code != Debit.Result.DEBITED)


def post_payments(*, payments: Sequence[Payment], method: str, today: date, recorded_by: str) -> None:
    entries = [
        entry(
            each.invoice,
            Kind.PAYMENT,
            -each.amount,
            each.paid_on,
            method=method,
            reference=each.reference,
            note=each.note,
            first_asked=each.first_asked,
            recorded_by=recorded_by,
        )
        for each in payments
    ]
    record_payments(payments=entries, today=today)
