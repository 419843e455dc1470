"""What a file has to say, whatever its layout, and posting its payments."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from billing.invoicing.models import Invoice
from billing.receivables.importing.statuses import Stated
from billing.receivables.ledger import Kind, entry
from billing.receivables.models import LedgerEntry
from billing.receivables.payments import record_payments
from billing.receivables.slips.results import ShopChanges
from billing.receivables.transfers.booking import TransferChanges
from common.errors import Refusal
from common.tables import Problems

# So that thousands of provisional rows leave room for the other notices.
ROWS_NAMED_FOR_A_CAUSE = 2_000


@dataclass(frozen=True, slots=True)
class Payment:
    """A payment read from a row of a file.

    `reference` is the same whenever this payment is read, from whichever file.
    `first_asked` is the yen of a direct debit that no earlier request had asked for, which bear no interest.
    """

    row: int
    invoice: Invoice
    amount: int
    paid_on: date
    method: str
    reference: str
    note: str = ""
    first_asked: int = 0


@dataclass
class Incoming:
    """What a file holds that is not yet recorded, and a count of its other rows.

    `results` has the answered debits' ids by result code, and `reversals` the payments that it cancels.
    """

    layout: str
    problems: Problems
    payments: list[Payment] = field(default_factory=list)
    results: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    reversals: list[LedgerEntry] = field(default_factory=list)
    shop: ShopChanges = field(default_factory=ShopChanges)
    transfers: TransferChanges = field(default_factory=TransferChanges)
    already_recorded: int = 0
    failed_debits: int = 0
    not_payments: int = 0
    unmatched: int = 0
    unmatched_yen: int = 0
    _told: Counter[str] = field(default_factory=Counter)

    @property
    def changes_anything(self) -> bool:
        return bool(self.payments or self.results or self.shop.new or self.reversals or self.transfers)

    def tell(self, cause: Refusal, *, row: int | None = None, column: str = "") -> None:
        self._told[cause.template] += 1
        if self._told[cause.template] <= ROWS_NAMED_FOR_A_CAUSE:
            self.problems.notices.add(cause, row=row, column=column)
        elif self._told[cause.template] == ROWS_NAMED_FOR_A_CAUSE + 1:
            more = Refusal("From row {row} on, some rows that are left out are only counted.", row=row)
            self.problems.notices.add(more)

    def pass_over(self, cause: Refusal, *, row: int, column: str = "") -> None:
        """Count and name a row that is no payment."""
        self.not_payments += 1
        self.tell(cause, row=row, column=column)

    def pass_over_status(self, stated: Stated, *, row: int) -> None:
        cause = Refusal("“{value}” is no payment, so the row is left out.", value=stated.value)
        self.pass_over(cause, row=row, column=stated.heading)

    def pass_over_cancelled(self, *, row: int, by: int) -> None:
        self.pass_over(Refusal("Row {row} takes this back, so it is left out.", row=by), row=row)


def post_payments(*, payments: Sequence[Payment], today: date, recorded_by: str) -> None:
    entries = [
        entry(
            each.invoice,
            Kind.PAYMENT,
            -each.amount,
            each.paid_on,
            method=each.method,
            reference=each.reference,
            note=each.note,
            first_asked=each.first_asked,
            recorded_by=recorded_by,
        )
        for each in payments
    ]
    record_payments(payments=entries, today=today)
