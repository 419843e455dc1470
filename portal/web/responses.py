"""Files as HTTP responses."""

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from billing.invoicing.models import Invoice
from billing.statements.pdf.storage import statement_pdf


def pdf_response(invoice: Invoice) -> HttpResponse:
    disposition = content_disposition_header(as_attachment=False, filename=f"{invoice.number}.pdf")
    return HttpResponse(
        statement_pdf(invoice), content_type="application/pdf", headers={"Content-Disposition": disposition}
    )
