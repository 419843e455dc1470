"""What the statement and its mail say about an invoice."""

from datetime import date
from typing import Any

from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Conditions
from billing.invoicing.models import Invoice
from billing.statements.pdf.chart import usage_chart
from billing.statements.pdf.glyphs import fit_to_font
from billing.statements.queueing import last_mailed
from billing.statements.wording import word_bill
from billing.statements.wording.notes import word_return, word_time_bands
from tariffs.samples import is_demo_database

LANGUAGE = "ja"
MOST_LINES_OF_A_SHORT_BILL = 6
LARGE_AMOUNT = 3_000_000


def summary_context(invoice: Invoice) -> dict[str, Any]:
    """The template context that statement, mail and receipt share: the invoice as it was issued."""
    header, earlier = invoice.header, invoice.cancels or invoice.replaces
    return {
        "invoice": invoice,
        "header": header,
        "issuer": header.issuer,
        "bill": invoice.bill,
        "honorific": "御中" if header.is_company else "様",
        "is_sample": header.issuer is None or is_demo_database(),
        "is_cancellation": invoice.status == Invoice.Status.CANCELLATION,
        "is_void": invoice.cancels is not None and not hasattr(invoice.cancels, "replacement"),
        "mailed_before": last_mailed(earlier) if earlier else None,
        # Whoever paid a bill has seen it, even if only in the portal.
        "earlier_was_paid": bool(earlier and earlier.ledger.filter(kind="payment").exists()),
        "returned": word_return(invoice),
        "is_payable": invoice.sign > 0 and invoice.left_at_issue > 0,
        "current_part": invoice.bill.parts[-1] if invoice.bill.parts else None,
    }


def statement_html(invoice: Invoice, *, reissued_on: date | None = None) -> str:
    """The statement's page: always in Japanese, and only in characters that the bundled font has."""
    header, bill = invoice.header, invoice.bill
    with translation.override(LANGUAGE):
        context = summary_context(invoice) | {
            "reissued_on": reissued_on,
            "worded": word_bill(bill, sign=invoice.sign),
            "time_bands": word_time_bands(invoice),
            "days": (invoice.end - invoice.start).days,
            "is_short": _is_short(invoice),
            "has_large_amounts": abs(bill.total) >= LARGE_AMOUNT,
            "chart": usage_chart(invoice),
            "reserve": dict(Conditions.Reserve.choices).get(header.reserve),
            "certificate": dict(Conditions.Certificate.choices).get(header.certificate),
            "is_carbon_neutral": any(part.carbon_neutral for part in bill.parts),
        }
        html, has_stand_ins = fit_to_font(render_to_string("statements/statement.html", context))
        if has_stand_ins:
            context["has_stand_ins"] = True
            html, _ = fit_to_font(render_to_string("statements/statement.html", context))
    return html


def _is_short(invoice: Invoice) -> bool:
    """Whether the page has room for wider spacing."""
    header, bill = invoice.header, invoice.bill
    has_notice = bool(invoice.reason or invoice.prepaid) or header.is_final or header.usage_source == "agreed"
    has_extras = len(bill.parts) > 1 or bool(
        bill.apart or bill.charge < 0 or bill.levy.relief or any(part.island for part in bill.parts)
    )
    return not has_notice and not has_extras and len(bill.lines) <= MOST_LINES_OF_A_SHORT_BILL
