"""The mark that a cancelled invoice's PDF gets as it is handed out. The stored file stays as issued."""

from functools import cache
from io import BytesIO

from django.template.loader import render_to_string
from pypdf import PdfReader, PdfWriter

from billing.invoicing.models import Invoice
from billing.statements.pdf.typesetting import typeset


def marked_if_cancelled(invoice: Invoice, pdf: bytes) -> bytes:
    """The invoice's PDF as it is or, if the invoice is cancelled, a copy with 取消 on every page."""
    if invoice.status != Invoice.Status.CANCELLED:
        return pdf
    copy, mark = PdfWriter(clone_from=BytesIO(pdf)), PdfReader(BytesIO(_mark())).pages[0]
    for page in copy.pages:
        page.merge_page(mark)
        page.compress_content_streams()
    file = BytesIO()
    copy.write(file)
    return file.getvalue()


@cache
def _mark() -> bytes:
    return typeset(render_to_string("statements/cancelled.html"))
