from io import BytesIO

import pytest
from django.utils import timezone
from pypdf import PdfReader, PdfWriter
from pypdf.generic import NameObject, TextStringObject

from billing.printing.batches import take_letters
from billing.printing.making import batch_pdf
from billing.printing.models import PrintBatch
from billing.printing.tasks import render_unattended
from billing.statements.models import Mail
from tests.support import factories as f


def blank_page(html):
    if "印刷不能" in html:
        raise RuntimeError("cannot lay out 印刷不能")
    writer, file = PdfWriter(), BytesIO()
    writer.add_blank_page(595, 842)[NameObject("/Source")] = TextStringObject(html)
    writer.write(file)
    return file.getvalue()


@pytest.fixture
def quick_sheets(monkeypatch):
    """Every document is one blank page that carries its HTML, for `pages` to read."""
    for module in ("billing.statements.pdf.storage", "billing.printing.sheets"):
        monkeypatch.setattr(f"{module}.typeset", blank_page)


def pages(pdf):
    return [page.get("/Source") or page.extract_text() for page in PdfReader(BytesIO(pdf), strict=True).pages]


def paper_invoice(**customer):
    invoice = f.make_invoice(customer=f.make_customer(delivery="paper", **customer))
    f.command("deliver")
    return invoice


def take_all():
    return take_letters(mails=Mail.objects.all(), made_by="clerk", now=timezone.now())


def print_all():
    """Print what waits, and return the pages."""
    made = take_all()
    render_unattended()
    batches = PrintBatch.objects.filter(pk__in=[each.pk for each in made], sheet_count__gt=0).order_by("pk")
    return [page for batch in batches for page in pages(batch_pdf(batch))]


def statuses():
    return list(Mail.objects.order_by("pk").values_list("status", flat=True))
