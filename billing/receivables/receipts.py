"""The receipt for a payment. It is made from frozen records each time, and so is not stored."""

from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from billing.receivables.models import LedgerEntry
from billing.statements.pdf.document import LANGUAGE, summary_context
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.pdf.typesetting import typeset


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
        page = render_to_string("statements/receipt.html", summary_context(payment.invoice) | details)
    return typeset(fit_to_font(page)[0])
