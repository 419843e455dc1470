"""Sample texts for the statutory papers."""

from datetime import date
from io import BytesIO

from django.utils import timezone
from pypdf import PdfWriter

from billing.invoicing.models import Issuer
from billing.papers.models import OutageContact, RetailerTexts, TariffDocument, WheelingUnit
from portal.demo.papers import add_texts
from tests.support.factories import make_issuer


def fill_texts():
    """Fill in all that papers need. An issuer that exists keeps what it has."""
    issuer = Issuer.objects.first() or make_issuer()
    issuer.address, issuer.phone = issuer.address or "見本県見本市9-9-9", issuer.phone or "0120-000-000"
    issuer.save()
    return add_texts()


def add_paper_records(contract, mail, serial=1, name="見本"):
    """A row of each model, with `name` wherever users' text goes."""
    now, area = timezone.now(), f"{serial:02}"
    RetailerTexts.objects.update_or_create(defaults={"term": name})
    OutageContact.objects.create(area=area, company=name, phone="0120-000-000")
    units = {"unit": 9, "compensation": 0, "decommissioning": 0}
    WheelingUnit.objects.create(area=area, voltage="low", first_bill_month=date(2030, 1, 1), **units)
    TariffDocument.objects.create(title=f"{name}{serial}", name="lost.pdf", uploaded_at=now)
    contract.customer.consents.create(wording=name, given_at=now)
    contents = {"issuer": name, "sections": [{"title": name, "rows": [[name, name]], "framed": True}]}
    contract.papers.create(kind="after", issued_at=now, contents=contents, mail=mail)


def blank_pdf():
    writer, file = PdfWriter(), BytesIO()
    writer.add_blank_page(595, 842)
    writer.write(file)
    return file.getvalue()
