from datetime import date
from io import BytesIO
from zipfile import ZipFile

import pytest
from django.test import Client
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.papers.documents import store_document
from billing.papers.issuing import issue_after_contract
from billing.papers.models import OutageContact
from billing.statements.pdf.storage import statement_pdf
from billing.workflows.voids import void_invoice
from tariffs.models import Plan, ProcurementUnit
from tests.portal.customer.test_every_route import text_of, visitor
from tests.support import factories as f
from tests.support.papers import blank_pdf, fill_texts

pytestmark = pytest.mark.django_db


def test_a_customer_switches_between_paper_and_mail():
    customer = f.make_contract().customer
    client = visitor(customer.user)
    assert client.post("/papers/delivery/", {"delivery": "fax"}).status_code == 200
    for delivery, standing in [("email", 1), ("email", 1), ("paper", 0), ("email", 1)]:
        assert client.post("/papers/delivery/", {"delivery": delivery}).status_code == 302
        customer.refresh_from_db()
        assert (customer.delivery, customer.consents.filter(withdrawn_at=None).count()) == (
            delivery,
            standing,
        )
    _, consent = customer.consents.order_by("pk")
    assert "PDF形式" in consent.wording
    assert consent.wording in client.get("/papers/delivery/").text


def test_a_paper_does_not_follow_its_contract_to_another_customer():
    fill_texts()
    contract = f.make_contract()
    paper = issue_after_contract(contract=contract, contracted_on=contract.start, now=timezone.now())
    url = f"/papers/{paper.pk}.pdf"
    assert url in visitor(contract.customer.user).get("/contracts/").text
    contract.customer = f.make_customer()
    contract.save()
    other = visitor(contract.customer.user)
    assert url not in other.get("/contracts/").text
    assert other.get(url).status_code == 404


def test_a_bill_links_to_its_tariff_document_which_is_public_while_the_plan_is_open():
    invoice = f.make_invoice()
    title = invoice.contract.conditions.get().plan.versions.get().terms.document
    document = store_document(title=title, file=BytesIO(blank_pdf()), now=timezone.now())
    url, owner = f"/tariff-documents/{document.pk}.pdf", visitor(invoice.customer.user)
    for page in (f"/invoices/{invoice.number}/", "/contracts/", "/help/"):
        assert url in owner.get(page).text
    assert Client().get(url).content == blank_pdf()
    Plan.objects.update(withdrawn_from=date(2030, 1, 1))
    other = visitor(f.make_contract("tapros-power", kw=5).customer.user)
    assert [client.get(url).status_code for client in (owner, other, Client())] == [200, 404, 404]


def test_help_needs_no_login_and_puts_the_customers_area_first():
    for area in ("02", "04"):
        OutageContact.objects.create(area=area, company=f"見本{area}", phone=f"0120-000-0{area}")
    assert 'href="/help/"' in Client().get("/accounts/login/").text
    anyone, own = Client().get("/help/").text, visitor(f.make_contract().customer.user).get("/help/").text
    assert anyone.index("0120-000-002") < anyone.index("0120-000-004")
    assert own.index("0120-000-004") < own.index("0120-000-002")


def test_a_cancelled_invoice_downloads_with_a_mark_and_is_stored_without():
    invoice = f.make_invoice()
    original, client = statement_pdf(invoice), visitor(invoice.customer.user)
    assert client.get(f"/invoices/{invoice.number}.pdf").content == original
    void_invoice(invoice=invoice, act=Audit(by="clerk", at=timezone.now(), reason="見本"))
    archive = ZipFile(BytesIO(client.get("/invoices/2026.zip").getvalue()))
    zipped = [text_of(archive.read(name)) for name in archive.namelist()]
    assert sorted("【取消】" in text for text in zipped) == [False, True]
    for prefix in ("", "/api/v1"):
        text = text_of(client.get(f"{prefix}/invoices/{invoice.number}.pdf").content)
        assert "【取消】" in text and "6,968" in text
    assert statement_pdf(invoice) == original


def test_the_contract_page_has_the_billed_contract_power_and_todays_procurement_unit():
    contract = f.make_contract("milife-hv-business", rates=f.HV_RATES, start_kind="move_in")
    f.add_total(contract, 30_000, peak_kw=206, power_factor=100)
    f.run_bills()
    ProcurementUnit.objects.create(first_bill_month=date(2026, 3, 1), yen_per_kwh="4.44")
    page = visitor(contract.customer.user).get("/contracts/").text
    assert "206 kW（2026年2月分）" in page
    assert "4.44円/kWh" in page and "5.62" not in page
