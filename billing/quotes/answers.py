"""A bill as the JSON that `quote` and `export_invoices` print."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from billing.invoicing.models import Invoice
from billing.rating.results import Bill, Line
from common.months import format_month


def answer(identifier: object, bill: Bill, sign: int = 1) -> dict[str, Any]:
    """A bill as JSON. Whole kWh and yen are numbers, and decimals are strings, so that they stay exact."""
    return {
        "id": identifier,
        "bill_month": format_month(bill.bill_month),
        "kwh": sign * bill.kwh,
        "fuel_unit": f"{bill.fuel_unit:.2f}" if bill.parts else None,
        "levy": sign * bill.levy.amount,
        "total": sign * bill.total,
        "tax": sign * bill.tax,
        "points": sign * bill.points,
        "lines": [_line(line, sign) for line in bill.lines],
    }


def _line(line: Line, sign: int) -> dict[str, Any]:
    return {
        "kind": line.kind,
        **({"code": line.code} if line.code else {}),
        "label": line.label.ja,
        "quantity": _exact(sign * line.quantity),
        "unit": line.unit,
        "unit_price": _exact(line.unit_price),
        "factors": [
            {"kind": factor.kind, "value": _exact(factor.value), "per": factor.per} for factor in line.factors
        ],
        "amount": _exact(sign * line.amount),
        "clause": line.clause,
    }


def _exact(value: Decimal) -> str:
    return f"{value + 0:f}"


def invoice_answer(invoice: Invoice) -> dict[str, Any]:
    return answer(invoice.number, invoice.bill, invoice.sign) | {
        "number": invoice.number,
        "contract_id": invoice.header.contract_id,
        "start": invoice.start.isoformat(),
        "end": invoice.end.isoformat(),
        "status": invoice.status,
        "issued_on": invoice.issued_on.isoformat(),
        "due_on": invoice.due_on.isoformat(),
        "amount_due": invoice.amount_due,
    }


def month_answers(bill_month: date) -> Iterator[dict[str, Any]]:
    invoices = Invoice.objects.priced().filter(bill_month=bill_month).defer("request_json").order_by("pk")
    return map(invoice_answer, invoices.iterator(chunk_size=500))
