"""Sending a file to the browser: a download to save, or a PDF to show."""

from collections.abc import Iterable

from django.http import Http404, HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from billing.invoicing.models import Invoice
from billing.statements.pdf.cancelled import marked_if_cancelled
from billing.statements.pdf.storage import StoredFile, read_intact, statement_pdf
from common import spreadsheets


def attachment(name: str, content: bytes, content_type: str) -> HttpResponse:
    """A download of a file that is already in memory."""
    return HttpResponse(content, content_type, headers=_named(name, as_attachment=True))


def csv_attachment(name: str, pieces: Iterable[str]) -> StreamingHttpResponse:
    """A download of CSV text, streamed as `common.spreadsheets` writes it."""
    return StreamingHttpResponse(pieces, spreadsheets.CONTENT_TYPE, headers=_named(name, as_attachment=True))


def pdf_response(name: str, pdf: bytes) -> HttpResponse:
    """A PDF that opens in the browser."""
    return HttpResponse(pdf, "application/pdf", headers=_named(name, as_attachment=False))


def statement_response(invoice: Invoice, name: str = "") -> HttpResponse:
    """An invoice's statement, as a PDF that opens in the browser. An opening balance has none."""
    if invoice.is_opening:
        raise Http404
    return pdf_response(name or f"{invoice.number}.pdf", marked_if_cancelled(invoice, statement_pdf(invoice)))


def stored_pdf_response(name: str, file_row: StoredFile) -> HttpResponse:
    """An uploaded PDF, or 404 if it is lost or damaged."""
    if not (pdf := read_intact(file_row)):
        raise Http404
    return pdf_response(name, pdf)


def _named(name: str, *, as_attachment: bool) -> dict[str, str | None]:
    return {"Content-Disposition": content_disposition_header(as_attachment, name)}
