"""What the statement and its mail say about an invoice."""

from typing import Any

from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.models import Conditions
from billing.invoicing.models import Invoice
from billing.statements.chart import usage_chart
from billing.statements.glyphs import fit_to_font
from billing.statements.wording import word_bill
from tariffs.samples import is_demo_database

LANGUAGE = "ja"
# A bill with no more lines than this has room for wider spacing.
MOST_LINES_OF_A_SHORT_BILL = 6


def summary_context(invoice: Invoice) -> dict[str, Any]:
    heading = invoice.heading
    return {
        "invoice": invoice,
        "heading": heading,
        "issuer": heading.issuer,
        "bill": invoice.bill,
        "honorific": "御中" if heading.is_company else "様",
        "is_sample": heading.issuer is None or is_demo_database(),
        "is_cancellation": invoice.status == Invoice.Status.CANCELLATION,
        "is_payable": invoice.status == Invoice.Status.ISSUED and invoice.amount_due > 0,
        "current_part": invoice.bill.parts[-1],
    }


def statement_html(invoice: Invoice) -> str:
    """Always in Japanese, and only in characters that the bundled font has."""
    heading, bill = invoice.heading, invoice.bill
    with translation.override(LANGUAGE):
        context = summary_context(invoice) | {
            "worded": word_bill(bill, sign=invoice.sign),
            "days": (invoice.end - invoice.start).days,
            "is_short": len(bill.parts) == 1
            and len(bill.lines) + len(bill.apart) <= MOST_LINES_OF_A_SHORT_BILL,
            "chart": usage_chart(invoice),
            "reserve": dict(Conditions.Reserve.choices).get(heading.reserve),
            "certificate": dict(Conditions.Certificate.choices).get(heading.certificate),
            "is_carbon_neutral": any(part.carbon_neutral for part in bill.parts),
        }
        html, has_stand_ins = fit_to_font(render_to_string("statements/statement.html", context))
        if has_stand_ins:
            context["has_stand_ins"] = True
            html, _ = fit_to_font(render_to_string("statements/statement.html", context))
    return html
