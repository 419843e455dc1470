"""The receipt for a payment. It is made from frozen records each time, and so is not stored."""

from typing import Any

from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice, Issuer
from billing.receivables.models import LedgerEntry
from billing.statements.pdf.document import LANGUAGE, summary_context
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.pdf.typesetting import typeset
from tariffs.samples import is_demo_database


def with_receipts(entries: QuerySet[LedgerEntry]) -> QuerySet[LedgerEntry]:
    """The payments among these that have not been reversed."""
    return entries.filter(kind=LedgerEntry.Kind.PAYMENT, reversals=None)


def receipt_number(payment: LedgerEntry) -> str:
    return f"R-{payment.pk:08}"


def receipt_pdf(payment: LedgerEntry) -> bytes:
    assert payment.invoice, "A payment is always posted to an invoice."
    details = {
        "payment": payment,
        "amount": -payment.amount,
        "number": receipt_number(payment),
        "latest": payment.invoice.latest_version(),
    }
    with translation.override(LANGUAGE):
        page = render_to_string("statements/receipt.html", _context(payment.invoice) | details)
    return typeset(fit_to_font(page)[0])


def _context(invoice: Invoice) -> dict[str, Any]:
    """The parties as the invoice froze them or, for an opening balance, which froze none, as they are now."""
    if not invoice.is_opening:
        return summary_context(invoice)
    customer, issuer = invoice.customer, Issuer.objects.first()
    return {
        "invoice": invoice,
        "header": {
            "name": customer.name,
            "customer_id": customer.code,
            "site_address": invoice.contract.site_address,
        },
        "issuer": issuer,
        "honorific": "御中" if customer.type == Customer.Type.COMPANY else "様",
        "is_sample": issuer is None or is_demo_database(),
    }
