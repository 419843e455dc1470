"""Finding the invoice that a deposit pays."""

from collections.abc import Sequence
from typing import Any

from billing.invoicing.models import Invoice
from billing.receivables.importing import recorded
from billing.receivables.importing.deposits import Deposit
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.models import LedgerEntry
from common.errors import Refusal, excerpt


def add_deposits(deposits: Sequence[Deposit], denials: Sequence[recorded.Denial], incoming: Incoming) -> None:
    """Add the new deposits that name one invoice. Any other is counted and named."""
    invoices = recorded.invoices_by_number(number for deposit in deposits for number in deposit.numbers)
    payments, unmatched = [], {}
    for deposit in deposits:
        try:
            payments.append(_payment(deposit, _named_invoice(deposit, invoices)))
        except Refusal as cause:
            unmatched[deposit.reference] = (deposit, cause.with_traceback(None))
    # Staff may have written the invoice into an earlier export.
    known = recorded.by_reference(unmatched)
    incoming.already_recorded += len(known)
    recorded.add_what_is_new(incoming, payments, denials, others=known)
    for reference, (deposit, reason) in unmatched.items():
        if reference not in known:
            incoming.unmatched += 1
            incoming.unmatched_yen += deposit.amount
            incoming.tell(reason, row=deposit.row)


def _named_invoice(deposit: Deposit, invoices: dict[str, Invoice]) -> Invoice:
    numbers = deposit.numbers
    facts: dict[str, Any] = {"amount": deposit.amount, "name": excerpt(deposit.name, 60), "day": deposit.day}
    if not numbers:
        raise Refusal("{amount:,} yen from “{name}” on {day} name no invoice, and are left out.", **facts)
    if len(numbers) > 1:
        raise Refusal(
            "{amount:,} yen from “{name}” on {day} name several invoices, and are left out.", **facts
        )
    try:
        return recorded.payable(invoices, numbers[0])
    except Refusal:
        raise Refusal(
            "{amount:,} yen from “{name}” on {day} name {number}, which is no invoice that can be paid, "
            "and are left out.",
            number=numbers[0],
            **facts,
        ) from None


def _payment(deposit: Deposit, invoice: Invoice) -> Payment:
    method = LedgerEntry.Method.BANK_TRANSFER
    return Payment(deposit.row, invoice, deposit.amount, deposit.day, method, deposit.reference, deposit.name)
