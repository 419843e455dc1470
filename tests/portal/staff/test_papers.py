import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.contracts.models import Contract, Customer
from billing.papers.documents import LARGEST_MB
from billing.papers.models import Paper, RetailerTexts, TariffDocument, WheelingUnit
from portal.staff.core.components import admin_url
from tariffs.models import PlanVersion
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.papers import blank_pdf, fill_texts


def test_the_texts_are_saved_bit_by_bit_and_the_page_says_what_is_missing(boss):
    url = admin_url(RetailerTexts, "add")
    assert "retail_number" in errors_of(boss.post(url, {"retail_number": "123"}))
    boss.post(url, {"retail_number": "ａ０００１"})
    assert RetailerTexts.objects.get().retail_number == "A0001"
    missing = boss.get(admin_url(RetailerTexts, "changelist"), follow=True).context["panels"][0].items
    assert "Limits on use" in missing and "Retail registration number" not in missing


def test_a_clerk_records_consent_and_issues_a_paper(boss):
    fill_texts()
    contract = f.make_contract()
    boss.post(admin_url(Customer, "consent", contract.customer_id), {"delivery": "email"})
    url = admin_url(Contract, "issue_paper", contract.pk)
    assert "too late" in errors_of(boss.post(url, {"kind": "before"}))["kind"]
    assert "contracted_on" in errors_of(boss.post(url, {"kind": "after"}))
    boss.post(url, {"kind": "after", "contracted_on": "2026-01-05"})
    paper = contract.papers.get()
    assert paper.mail.status == "waiting"
    assert admin_url(Paper, "change", paper.pk) in boss.get(admin_url(Contract, "change", contract.pk)).text


@pytest.mark.parametrize(
    ("content", "error"),
    [(b"<html>", "not a PDF"), (b"%PDF-1.7 cut", "not a PDF"), (bytes(LARGEST_MB * 2**20 + 1), "10 MB")],
    ids=["html", "damaged", "large"],
)
def test_only_a_sound_pdf_is_taken_as_a_tariff_document(boss, as_if_committed, content, error):
    def send(content):
        values = {
            "title": PlanVersion.objects.first().terms.document,
            "file": SimpleUploadedFile("a.pdf", content),
        }
        return boss.post(admin_url(TariffDocument, "upload"), values)

    assert error in errors_of(send(content))["file"]
    send(blank_pdf())
    assert "title" in errors_of(send(blank_pdf()))
    document = TariffDocument.objects.get()
    assert default_storage.exists(document.name)
    boss.post(admin_url(TariffDocument, "delete", document.pk), {"post": "yes"})
    assert not default_storage.exists(document.name)


def test_a_wheeling_unit_holds_its_parts(boss):
    values = {"area": "07", "voltage": "low", "first_bill_month": "2020-10", "compensation": "0.03"}
    url = admin_url(WheelingUnit, "add")
    assert "more than the unit" in str(
        errors_of(boss.post(url, values | {"unit": "0.04", "decommissioning": "0.02"}))
    )
    boss.post(url, values | {"unit": "9.11", "decommissioning": "0.02"})
    assert str(WheelingUnit.objects.get().unit) == "9.1100"
