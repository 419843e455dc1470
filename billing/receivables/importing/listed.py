"""A list of payments by invoice number: a clerk's own, or a collection agent's."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from billing.invoicing.models import Invoice
from billing.invoicing.numbers import InvoiceFinder, number_key
from billing.receivables.importing import cells, recorded
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.importing.list_columns import Chosen, choose_columns
from billing.receivables.importing.recorded import Denial
from billing.receivables.importing.status_columns import StatusColumns
from billing.receivables.importing.statuses import Stated, Status
from billing.receivables.models import LedgerEntry
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.values import parse_day, plain

_METHODS = {Status.DEBITED: LedgerEntry.Method.DIRECT_DEBIT, Status.CONFIRMED: LedgerEntry.Method.OTHER}
_TAKING_BACK = (Status.PAID_OUT, Status.CANCELLED)


@dataclass(frozen=True, slots=True)
class Line:
    """A row of a list. `fee` is an agent's, and `bank_fee` one that the payer took off.

    `named` is the invoice as the row names it, which for an opening balance need not be its `number`.
    """

    row: int
    stated: Stated
    number: str
    named: str
    day: date
    amount: int
    reference: str
    fee: int = 0
    bank_fee: int = 0

    @property
    def status(self) -> Status:
        return self.stated.status

    @property
    def identity(self) -> str:
        """A hash of the row's values. It ignores a reference's leading zeros, which a spreadsheet drops."""
        reference = plain(self.reference).removesuffix(".0").lstrip("0")
        digest = hashlib.sha256(f"{self.named} {self.day} {self.amount} {reference}".encode()).hexdigest()
        return f"{recorded.FROM_A_LIST}:{digest}"


def read_lines(table: Table, incoming: Incoming, today: date) -> list[Line]:
    """Read a list's rows, and count and name those whose status is not that of a payment."""
    chosen, statuses = choose_columns(table), StatusColumns(table)
    statuses.watch("reference")
    lines, finder = [], InvoiceFinder()
    for row in table:
        paid_out = row.get("paid_out", cells.parse_yen)
        stated = statuses.read(row, paid_out=bool(paid_out))
        if paid_out:
            stated = Stated(stated.status, table.heading("paid_out"), excerpt(row.text("paid_out")))
        if not row.ok:
            continue
        if line := _read_line(row, stated, chosen, paid_out, today, finder):
            lines.append(line)
        if not stated.status.is_paid:
            _name_as_no_payment(incoming, row, stated)
    known_to_be_paid = all(line.status != Status.UNSTATED for line in lines)
    cells.check_titles(table, known_to_be_paid=known_to_be_paid)
    if chosen.may_be_a_request and not known_to_be_paid:
        cause = Refusal(
            "This may be a request for direct debits: no column such as 振替結果 says what was paid."
        )
        table.problems.add(cause, row=table.heading_row)
    return lines


def add_lines(lines: Sequence[Line], table: Table, incoming: Incoming) -> None:
    """Add the payments that stand and are new. Identical rows in one file are separate payments."""
    cancelled, denials = _pair_off(lines, incoming)
    paid = [line for line in lines if line.status.is_paid]
    invoices = recorded.invoices_by_number(line.number for line in paid)
    payments, seen = [], Counter[str]()
    for line in paid:
        identity = line.identity
        seen[identity] += 1
        if line.row in cancelled:
            incoming.pass_over_cancelled(row=line.row, by=cancelled[line.row])
            continue
        try:
            invoice = recorded.payable(invoices, line.number)
        except Refusal as refusal:
            incoming.problems.add(refusal, row=line.row, column=table.heading("invoice"))
            continue
        _check_fees(line, invoice, table, incoming)
        method = _METHODS.get(line.status, LedgerEntry.Method.BANK_TRANSFER)
        reference = f"{identity}:{seen[identity]}"
        payments.append(Payment(line.row, invoice, line.amount, line.day, method, reference, line.reference))
    recorded.add_what_is_new(incoming, payments, denials)


def _read_line(
    row: Row, stated: Stated, chosen: Chosen, paid_out: int | None, today: date, finder: InvoiceFinder
) -> Line | None:
    named = number_key(row.text("invoice"))
    if not (stated.status.is_paid or stated.status in _TAKING_BACK):
        # A row of no money often has no day, or a 0 for it. Such a row can contradict nothing.
        with suppress(Refusal):
            day, yen = parse_day(row.text(chosen.day)), abs(cells.parse_yen(row.text(chosen.amount)))
            number = cells.parse_invoice_number(row.text("invoice"), finder=finder, paid=yen)
            return Line(row.number, stated, number, named, day, yen, row.text("reference"))
        return None
    cells.check_currency(row)
    paid_on = row.require(chosen.day, parse_day)
    if stated.status.is_paid:
        amount = row.require(chosen.amount, cells.parse_yen, minimum=1)
    else:
        amount = paid_out or row.require(chosen.amount, _parse_taken_back)
    invoice = row.require("invoice", cells.parse_invoice_number, finder=finder, paid=abs(amount or 0))
    if paid_out and row.get(chosen.amount, cells.parse_yen):
        row.refuse("paid_out", cells.both_in_and_out())
    reference = row.get("reference", cells.parse_reference) or ""
    if paid_on and paid_on > today:
        row.refuse(chosen.day, Refusal("{day} is in the future.", day=paid_on))
    if not (invoice and paid_on and amount):
        return None
    fees = _fee(row, "fee"), _fee(row, "bank_fee")
    return Line(row.number, stated, invoice, named, paid_on, abs(amount), reference, *fees)


def _parse_taken_back(text: str) -> int:
    """Parse the yen of a cancellation or a refund, which may be written with a minus or without."""
    return cells.parse_yen(str(abs(cells.parse_yen(text))), minimum=1)


def _fee(row: Row, column: str) -> int:
    """A fee in yen, or 0 for a word such as 先方負担."""
    text = row.text(column)
    return abs(row.get(column, cells.parse_yen) or 0) if any(map(str.isdigit, text)) else 0


def _name_as_no_payment(incoming: Incoming, row: Row, stated: Stated) -> None:
    facts = {"value": stated.value, "number": excerpt(row.text("invoice"))}
    if stated.status == Status.PROVISIONAL:
        cause = Refusal(
            "“{value}” for invoice {number} is provisional. Only its confirmation counts.", **facts
        )
    elif stated.status == Status.PAID_OUT:
        cause = Refusal(
            "“{value}” for invoice {number} is money paid out. A refund of credit is entered by hand.",
            **facts,
        )
    else:
        cause = Refusal("“{value}” for invoice {number} is no payment, so the row is left out.", **facts)
    if stated.status == Status.FAILED_DEBIT:
        incoming.failed_debits += 1
        incoming.tell(cause, row=row.number, column=stated.heading)
    else:
        incoming.pass_over(cause, row=row.number, column=stated.heading)


def _pair_off(lines: Sequence[Line], incoming: Incoming) -> tuple[dict[int, int], list[Denial]]:
    """The rows that another row takes back, each with that row, and what the ledger must be checked for."""
    doubted = {line.number for line in lines if line.status > Status.PROVISIONAL}
    groups = defaultdict(list)
    for line in lines:
        if line.number in doubted:
            groups[line.number, line.amount].append(line)
    cancelled, denials = {}, []
    for group in groups.values():
        standing = list(_without_confirmed_reports(group))
        for line in (each for each in group if each.status > Status.PROVISIONAL):
            if target := _taken_back(line, standing, incoming):
                standing.remove(target)
                cancelled[target.row] = line.row
            denials.append(_denial(line, target))
    return cancelled, denials


def _without_confirmed_reports(group: Sequence[Line]) -> Iterator[Line]:
    """The payments of one invoice and amount, and the provisional reports that none of them confirms."""
    paid = [line for line in group if line.status.is_paid]
    reports = [line for line in group if line.status == Status.PROVISIONAL]
    for payment in paid:
        if earlier := [report for report in reports if report.day <= payment.day]:
            reports.remove(max(earlier, key=lambda report: (report.day, report.row)))
    yield from paid + reports


def _taken_back(line: Line, standing: Sequence[Line], incoming: Incoming) -> Line | None:
    """The row that this one takes back: the likeliest of those that are no later."""
    if line.status == Status.PROVISIONAL_CANCELLED:
        standing = [each for each in standing if not each.status.is_paid]
    elif line.status not in _TAKING_BACK:
        return None
    target = max(
        (each for each in standing if each.day <= line.day),
        key=lambda each: (each.reference == line.reference, each.day, each.status, -each.row),
        default=None,
    )
    is_below = target and target.status.is_paid and target.day == line.day and target.row > line.row
    if target and is_below and not (line.reference and line.reference == target.reference):
        cause = Refusal(
            "It is not clear whether this takes back row {row}, or that row replaces it. "
            "Move this row below that one, or delete it.",
            row=target.row,
        )
        incoming.problems.add(cause, row=line.row)
    return target


def _denial(line: Line, target: Line | None) -> Denial:
    took_money = line.status in _TAKING_BACK and (target is None or target.status.is_paid)
    return Denial(
        row=line.row,
        amount=line.amount,
        day=line.day,
        identity=(target if target and target.day == line.day else line).identity,
        cancels=took_money and line.status == Status.CANCELLED,
        since=(target.day if target else date.min) if took_money else None,
        number=line.number,
    )


def _check_fees(line: Line, invoice: Invoice, table: Table, incoming: Incoming) -> None:
    """Refuse an amount that an agent's fee has changed, and name one that is short by the bank's."""
    facts: dict[str, Any] = {"amount": line.amount, "due": invoice.amount_due}
    if line.fee and abs(invoice.amount_due - line.amount) == line.fee:
        cause = Refusal(
            "{amount:,} yen differ from the invoice's {due:,} by this fee. Give what the customer paid for "
            "the invoice, or delete this column to record the amount as it is.",
            **facts,
        )
        table.problems.add(cause, row=line.row, column=table.heading("fee"))
    elif line.bank_fee and invoice.amount_due - line.amount == line.bank_fee:
        cause = Refusal(
            "{amount:,} yen are short of the invoice's {due:,} by this fee, which stays open until it is "
            "written off.",
            **facts,
        )
        incoming.tell(cause, row=line.row, column=table.heading("bank_fee"))
