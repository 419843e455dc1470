"""Setting the rows of a file beside the ledger: what is new, and what is taken back.

A listed payment's reference is its identity and its occurrence in the file: `list:HASH:1`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db.models import Exists, F, OuterRef, QuerySet

from billing.invoicing.models import Invoice
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.ledger import Kind
from billing.receivables.models import LedgerEntry
from common.db import filter_in_batches
from common.errors import Refusal

FROM_A_LIST, FROM_A_STATEMENT = "list", "bank"
# An agent's list may date a debit by the day on which it passed the money on.
DEBIT_PASSED_ON_WITHIN = timedelta(days=14)


@dataclass(frozen=True, slots=True)
class Denial:
    """A row that takes a payment back or says that there was none, while the ledger may hold it.

    A recorded payment of the same `identity` is reversed if the row `cancels`. Any other that it may mean, of
    its amount and invoice from `since` to its day, is for staff to judge.
    """

    row: int
    amount: int
    day: date
    identity: str
    cancels: bool
    since: date | None
    number: str = ""


class Recorded(NamedTuple):
    """A payment in the ledger."""

    pk: int
    reference: str
    number: str
    yen: int
    day: date
    method: str
    is_reversed: bool

    @property
    def identity(self) -> str:
        return self.reference.rpartition(":")[0]


def invoices_by_number(numbers: Iterable[str]) -> dict[str, Invoice]:
    found = filter_in_batches(Invoice.objects.for_lists(), "number", set(numbers))
    return {invoice.number: invoice for invoice in found}


def payable(invoices: dict[str, Invoice], number: str) -> Invoice:
    if number not in invoices:
        raise Refusal("There is no invoice {number}.", number=number)
    if invoices[number].status == Invoice.Status.CANCELLATION:
        raise Refusal("{number} is a cancellation, which cannot be paid.", number=number)
    return invoices[number]


def by_reference(references: Iterable[str]) -> dict[str, Recorded]:
    found = _payments(LedgerEntry.objects.exclude(reference=""), "reference", references)
    return {each.reference: each for each in found}


def add_what_is_new(incoming: Incoming, payments: Sequence[Payment], denials: Sequence[Denial]) -> None:
    """Add the payments that the ledger lacks, and the reversals. Raises `BadFile` if a denial is in doubt."""
    standing = {payment.reference for payment in payments}
    known = by_reference(payment.reference for payment in payments)
    numbers = {payment.invoice.number for payment in payments if payment.reference not in known}
    # The recorded payments that no row of this file has accounted for.
    spare = defaultdict(list)
    for each in _payments(
        LedgerEntry.objects.all(), "invoice__number", numbers | {d.number for d in denials}
    ):
        if each.reference not in standing:
            spare[each.number, each.yen].append(each)
    denied = {denial.identity for denial in denials}
    for payment in payments:
        candidates = spare.get((payment.invoice.number, payment.amount), [])
        twins = (each for each in candidates if _is_twin(payment, each) and each.identity not in denied)
        if payment.reference in known:
            _count_as_recorded(incoming, payment, known[payment.reference])
        elif twin := next(twins, None):
            candidates.remove(twin)
            _count_as_recorded(incoming, payment, twin)
        else:
            incoming.payments.append(payment)
    _follow_denials(incoming, denials, spare)
    incoming.problems.raise_if_any()


def _payments(entries: QuerySet[LedgerEntry], field: str, keys: Iterable[object]) -> Iterable[Recorded]:
    rows = entries.filter(kind=Kind.PAYMENT).annotate(
        number=F("invoice__number"),
        yen=-F("amount"),
        is_reversed=Exists(LedgerEntry.objects.filter(reverses=OuterRef("pk"))),
    )
    return map(Recorded._make, filter_in_batches(rows.values_list(*Recorded._fields), field, keys))


def _is_twin(payment: Payment, recorded: Recorded) -> bool:
    """Whether a payment of this invoice and amount is already recorded by another route.

    For a direct debit, that is between a list and anything else. For a transfer, it is between a list
    and a statement.
    """
    if recorded.is_reversed:
        return False
    references, methods = (payment.reference, recorded.reference), {payment.method, recorded.method}
    if methods == {LedgerEntry.Method.DIRECT_DEBIT}:
        listed = sum(reference.startswith(f"{FROM_A_LIST}:") for reference in references)
        return listed == 1 and abs(recorded.day - payment.paid_on) <= DEBIT_PASSED_ON_WITHIN
    return (
        recorded.reference.startswith(f"{FROM_A_STATEMENT}:")
        and methods <= {LedgerEntry.Method.BANK_TRANSFER, ""}
        and recorded.day == payment.paid_on
    )


def _count_as_recorded(incoming: Incoming, payment: Payment, recorded: Recorded) -> None:
    incoming.already_recorded += 1
    if recorded.is_reversed:
        cause = Refusal(
            "This payment was recorded and then reversed, so it is left out. "
            "If it was paid again, enter it by hand."
        )
    elif (recorded.reference, recorded.number) != (payment.reference, payment.invoice.number):
        cause = taken_to_be(recorded.yen, recorded.day, recorded.number)
    else:
        return
    incoming.tell(cause, row=payment.row)


def taken_to_be(amount: int, day: date, number: str) -> Refusal:
    return Refusal(
        "This is taken to be the {amount:,} yen of {day} that are recorded for invoice {number}. "
        "If it is another payment, enter it by hand.",
        amount=amount,
        day=day,
        number=number,
    )


def _follow_denials(
    incoming: Incoming, denials: Sequence[Denial], spare: dict[tuple[str, int], list[Recorded]]
) -> None:
    taken, to_reverse = set[int](), []
    for denial in denials:
        candidates = spare.get((denial.number, denial.amount), [])
        meant = _meant(denial, (each for each in candidates if each.pk not in taken))
        if meant is None:
            continue
        taken.add(meant.pk)
        if meant.is_reversed:
            continue
        facts: dict[str, Any] = {"amount": meant.yen, "day": meant.day, "number": meant.number}
        if denial.cancels and meant.identity == denial.identity:
            to_reverse.append(meant.pk)
            cause = Refusal(
                "This reverses the {amount:,} yen of {day} that are recorded for invoice {number}.", **facts
            )
            incoming.tell(cause, row=denial.row)
        else:
            cause = Refusal(
                "This row may take back the {amount:,} yen of {day} that are recorded for invoice {number}. "
                "If so, reverse that payment in the ledger first. If not, delete the row.",
                **facts,
            )
            incoming.problems.add(cause, row=denial.row)
    incoming.reversals += filter_in_batches(LedgerEntry.objects.order_by("pk"), "pk", to_reverse)


def _meant(denial: Denial, candidates: Iterable[Recorded]) -> Recorded | None:
    """The payment that a denial most likely means. A reversed one wins a tie, so a file can be read again."""
    possible = [
        each
        for each in candidates
        if each.identity == denial.identity or (denial.since and denial.since <= each.day <= denial.day)
    ]
    return max(
        possible,
        key=lambda each: (each.identity == denial.identity, each.day, each.is_reversed, -each.pk),
        default=None,
    )
