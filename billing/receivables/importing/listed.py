"""A list of payments in CSV, TSV or xlsx."""

import hashlib
import re
from collections import Counter
from datetime import date
from pathlib import Path
from typing import NamedTuple

from billing.invoicing.models import Invoice
from billing.receivables.importing.incoming import Incoming, Payment
from billing.receivables.models import LedgerEntry, PaymentImport
from billing.receivables.payments import LARGEST_PAYMENT
from common.db import filter_in_batches
from common.errors import Refusal, excerpt
from common.tables import Problems, Row, Shape, open_table
from common.values import parse_date, parse_int, parse_text, plain

SHAPE = Shape(
    columns={
        "invoice": ["invoice_number", "invoice_no", "請求書番号", "請求番号", "請求書No", "請求書"],
        "paid_on": [
            "payment_date",
            "paid_date",
            "date",
            "入金日",
            "支払日",
            "お支払日",
            "振込日",
            "収納日",
            "日付",
        ],
        "amount": ["paid_amount", "入金額", "入金金額", "支払額", "支払金額", "振込金額", "収納金額", "金額"],
        "reference": ["ref", "照会番号", "参照番号", "取引番号", "入金番号"],
    },
    required=["invoice", "paid_on", "amount"],
)


class _Line(NamedTuple):
    row: int
    number: str
    paid_on: date
    amount: int
    reference: str


def read_list(path: Path, problems: Problems, today: date) -> Incoming:
    """Read the payments that are not yet recorded. Identical rows in one file are separate payments."""
    with open_table(path, SHAPE, problems=problems) as table:
        lines = [line for row in table if (line := _read_line(row, today))]
    found = filter_in_batches(Invoice.objects.for_lists(), "number", {line.number for line in lines})
    invoices = {invoice.number: invoice for invoice in found}
    payments, seen = [], Counter[str]()
    for line in lines:
        try:
            invoice = _payable(invoices, line.number)
        except Refusal as refusal:
            problems.add(refusal, row=line.row, column=table.heading("invoice"))
            continue
        identity = _identity(line)
        seen[identity] += 1
        reference = f"list:{identity}:{seen[identity]}"
        payments.append(Payment(invoice, line.amount, line.paid_on, reference, line.reference))
    problems.raise_if_any()
    recorded = LedgerEntry.objects.exclude(reference="").values_list("reference", flat=True)
    known = set(filter_in_batches(recorded, "reference", (payment.reference for payment in payments)))
    new = [payment for payment in payments if payment.reference not in known]
    return Incoming(
        PaymentImport.Layout.TABLE, LedgerEntry.Method.BANK_TRANSFER, new, already_recorded=len(known)
    )


def _read_line(row: Row, today: date) -> _Line | None:
    number = row.require("invoice", _parse_number)
    paid_on = row.require("paid_on", parse_date)
    amount = row.require("amount", parse_int, unit="円", minimum=1, maximum=LARGEST_PAYMENT)
    reference = row.get("reference", _parse_reference) or ""
    if paid_on and paid_on > today:
        row.refuse("paid_on", Refusal("{day} is in the future.", day=paid_on))
    return _Line(row.number, number, paid_on, amount, reference) if number and paid_on and amount else None


def _parse_number(text: str) -> str:
    if match := re.fullmatch(r"(\d{6}) ?-? ?(\d{6})(?:\.0)?", plain(text), re.ASCII):
        return f"{match[1]}-{match[2]}"
    raise Refusal("“{value}” is not an invoice number, such as 202602-000001.", value=excerpt(text))


def _parse_reference(text: str) -> str:
    """Parse a reference, refusing one that a spreadsheet has shortened: a known payment would look new."""
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", plain(text)):
        raise Refusal(
            "“{value}” has lost digits in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(text),
        )
    return parse_text(text, max_length=100)


def _payable(invoices: dict[str, Invoice], number: str) -> Invoice:
    if number not in invoices:
        raise Refusal("There is no invoice {number}.", number=number)
    if invoices[number].status == Invoice.Status.CANCELLATION:
        raise Refusal("{number} is a cancellation, which cannot be paid.", number=number)
    return invoices[number]


def _identity(line: _Line) -> str:
    """A hash of a row's values. It ignores a reference's leading zeros, which a spreadsheet drops."""
    reference = plain(line.reference).removesuffix(".0").lstrip("0")
    return hashlib.sha256(f"{line.number} {line.paid_on} {line.amount} {reference}".encode()).hexdigest()
