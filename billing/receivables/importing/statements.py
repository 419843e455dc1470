"""Setting a statement's deposits beside the stored transfers: which are new, cancelled or matched."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any

from django.db.models import Max

from billing.invoicing.numbers import invoice_numbers_in
from billing.receivables.importing import recorded
from billing.receivables.importing.deposits import Deposit, folded
from billing.receivables.importing.incoming import Incoming
from billing.receivables.models import LedgerEntry, Remittance
from billing.receivables.transfers.decisions import paid_by
from billing.receivables.transfers.holding import entered_otherwise
from billing.receivables.transfers.matching import Matcher
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.values import plain

# Without an invoice number, a cancellation reaches no further back: last month's transfer may look the same.
CANCELLED_WITHIN = timedelta(days=14)
# Layouts cut a name at different lengths, but none below this.
SHORTEST_CUT_NAME = 10

# A row of the file, and the transfer that it tells of. That has no id unless it was stored before.
Row = tuple[Deposit, Remittance]


def add_deposits(deposits: Sequence[Deposit], incoming: Incoming) -> None:
    """Add a statement's new transfers with their matches, and its cancellations."""
    incoming.transfers.last_id_seen = Remittance.objects.by_bank().aggregate(last=Max("pk", default=0))[
        "last"
    ]
    rows = _identify([each for each in deposits if not each.cancels])
    denials = _follow_cancellations([each for each in deposits if each.cancels], rows, incoming)
    new, annotated = list[Row](), list[Remittance]()
    for deposit, transfer in rows:
        if transfer.pk:
            incoming.already_recorded += 1
            if transfer.held == transfer.amount and deposit.invoice[:200] not in ("", transfer.note):
                transfer.note = deposit.invoice[:200]
                annotated += [] if transfer.cancelled_on else [transfer]
        elif transfer.cancelled_on:
            incoming.transfers.new.append(transfer)
        else:
            new.append((deposit, transfer))
    owing_more = paid_by(incoming.transfers.cancelled)
    matcher = Matcher([*annotated, *(transfer for _, transfer in new)], owing_more=owing_more)
    new = _not_in_the_ledger(new, matcher, incoming)
    incoming.transfers.new += (transfer for _, transfer in new)
    incoming.transfers.matches += matcher.matches([*annotated, *(transfer for _, transfer in new)])
    incoming.transfers.paid_beyond = matcher.directory.paid_beyond
    matched = {match.remittance.reference for match in incoming.transfers.matches}
    incoming.already_recorded -= sum(each.reference in matched for each in annotated)
    for deposit, transfer in new:
        if transfer.reference not in matched:
            incoming.unmatched += 1
            incoming.unmatched_yen += transfer.amount
            cause = Refusal(
                "{amount:,} yen from “{name}” on {day} match no one customer, and go to the holding account.",
                amount=transfer.amount,
                name=excerpt(transfer.name, 60),
                day=transfer.day,
            )
            incoming.tell(cause, row=deposit.row)
    recorded.add_what_is_new(incoming, [], denials)


def _identify(deposits: Sequence[Deposit]) -> list[Row]:
    """Pair each deposit with a stored transfer that no other row accounts for, or else with a new one."""
    stored, taken = defaultdict[tuple[date, int], list[Remittance]](list), set[str]()
    for each in _stored("day", {deposit.day for deposit in deposits}):
        stored[each.day, each.amount].append(each)
        taken.add(each.reference)
    found: dict[int, Remittance] = {}
    for is_same in (_is_identical, _is_alike):
        for deposit in deposits:
            spare = stored.get((deposit.day, deposit.amount), []) if deposit.row not in found else []
            if transfer := next((each for each in spare if is_same(deposit, each)), None):
                spare.remove(transfer)
                found[deposit.row] = transfer
    occurrences = defaultdict[str, int](int)
    for deposit in deposits:
        identity = "" if deposit.row in found else deposit.identity
        while deposit.row not in found:
            occurrences[identity] += 1
            if (reference := f"{identity}:{occurrences[identity]}") not in taken:
                found[deposit.row] = deposit.as_remittance(reference)
    return [(deposit, found[deposit.row]) for deposit in deposits]


def _stored(field: str, keys: Iterable[object]) -> Iterable[Remittance]:
    return filter_in_batches(Remittance.objects.by_bank().order_by("pk"), field, keys)


def _is_identical(deposit: Deposit, transfer: Remittance) -> bool:
    return (deposit.name, deposit.account, deposit.edi) == (transfer.name, transfer.account, transfer.edi)


def _is_alike(deposit: Deposit, transfer: Remittance) -> bool:
    """Whether it is the same transfer in another layout, which may lack the account or the EDI."""
    return (
        _agree(deposit.account, transfer.account)
        and _agree(folded(plain(deposit.edi)), folded(plain(transfer.edi)))
        and _is_one_name(deposit.name, transfer.name)
    )


def _is_one_name(*names: str) -> bool:
    """Whether two names are the same, or one is the other cut short, perhaps between a kana and its mark."""
    short, long = sorted((unicodedata.normalize("NFD", folded(name)) for name in names), key=len)
    return short == long or (
        min(map(len, map(folded, names))) >= SHORTEST_CUT_NAME and long.startswith(short)
    )


def _agree(one: str, other: str) -> bool:
    return one == other or not (one and other)


def _not_in_the_ledger(rows: Sequence[Row], matcher: Matcher, incoming: Incoming) -> list[Row]:
    """Leave out the transfers that were entered by hand or in a list, for a customer whom they may mean."""
    entered = defaultdict[tuple[date, int, int], list[LedgerEntry]](list)
    for payment in filter_in_batches(entered_otherwise(), "day", {transfer.day for _, transfer in rows}):
        entered[payment.day, -payment.amount, payment.customer_id].append(payment)
    if not entered:
        return list(rows)
    new = []
    for deposit, transfer in rows:
        clues = matcher.clues(transfer)
        customers = sorted(clues.by_number) if clues.invoices else sorted(clues.by_number | clues.namesakes)
        if twins := next(
            filter(None, (entered.get((transfer.day, transfer.amount, pk)) for pk in customers)), None
        ):
            twin = twins.pop()
            incoming.already_recorded += 1
            incoming.tell(recorded.taken_to_be(transfer.amount, twin.day, str(twin.invoice)), row=deposit.row)
        else:
            new.append((deposit, transfer))
    return new


def _follow_cancellations(
    cancellations: Sequence[Deposit], rows: Sequence[Row], incoming: Incoming
) -> list[recorded.Denial]:
    """Mark the transfers that are cancelled. Returns denials of what may have been entered another way."""
    amounts = {each.amount for each in cancellations}
    row_of = {transfer.reference: deposit.row for deposit, transfer in rows}
    by_amount = defaultdict[int, list[Remittance]](list)
    elsewhere = (each for each in _stored("amount", amounts) if each.reference not in row_of)
    for each in (*(transfer for _, transfer in rows), *elsewhere):
        by_amount[each.amount].append(each)
    denials = []
    for cancellation in cancellations:
        target = _cancelled(cancellation, by_amount[cancellation.amount], row_of, incoming)
        facts: dict[str, Any] = {"amount": cancellation.amount, "name": excerpt(cancellation.name)}
        if target:
            by_amount[target.amount].remove(target)
            cause = Refusal("This cancels {amount:,} yen from “{name}”, and is no payment.", **facts)
        else:
            cause = Refusal(
                "This cancels {amount:,} yen from “{name}”, but no such transfer was found. "
                "If the money is recorded, take it back by hand.",
                **facts,
            )
        incoming.pass_over(cause, row=cancellation.row)
        if target and not target.cancelled_on:
            target.cancelled_on = cancellation.day
            if target.pk:
                incoming.transfers.cancelled.append(target)
                cause = Refusal("This takes back the transfer that came on {day}.", day=target.day)
                incoming.tell(cause, row=cancellation.row)
            else:
                incoming.pass_over_cancelled(row=row_of[target.reference], by=cancellation.row)
        numbers = _numbers(target) if target else cancellation.numbers
        if len(numbers) == 1 and not (target and target.pk):
            since = target.day if target else date.min
            denials.append(
                recorded.Denial(
                    cancellation.row, cancellation.amount, cancellation.day, "-", True, since, numbers[0]
                )
            )
    return denials


def _cancelled(
    cancellation: Deposit, transfers: Sequence[Remittance], in_file: dict[str, int], incoming: Incoming
) -> Remittance | None:
    """The transfer that a cancellation means: the one it cancelled before, or the first of the latest day."""
    possible = [
        each
        for each in transfers
        if _can_mean(cancellation, each)
        and each.cancelled_on in (None, cancellation.day)
        # With no name it may as well undo a withdrawal, so it does not reach into earlier files.
        and (cancellation.name or each.reference in in_file or each.day == cancellation.day)
    ]
    if not cancellation.name and len({folded(each.name) for each in possible}) > 1:
        cause = Refusal(
            "This cancels one of several deposits of {amount:,} yen. Write its payer's name in this row.",
            amount=cancellation.amount,
        )
        incoming.problems.add(cause, row=cancellation.row)
    return max(possible, key=lambda each: (bool(each.cancelled_on), each.day), default=None)


def _can_mean(cancellation: Deposit, transfer: Remittance) -> bool:
    if transfer.day > cancellation.day or not _agree(cancellation.account, transfer.account):
        return False
    if cancellation.numbers and (numbers := _numbers(transfer)):
        return cancellation.numbers in (numbers, _payers_numbers(transfer))
    is_recent = cancellation.day - transfer.day <= CANCELLED_WITHIN
    return is_recent and (not cancellation.name or _is_one_name(cancellation.name, transfer.name))


def _numbers(transfer: Remittance) -> list[str]:
    return invoice_numbers_in(transfer.note) if transfer.note else _payers_numbers(transfer)


def _payers_numbers(transfer: Remittance) -> list[str]:
    return invoice_numbers_in(f"{transfer.name} / {transfer.edi} / {transfer.payer_code}")
