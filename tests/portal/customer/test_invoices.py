import re
from html import unescape

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.invoicing.models import Invoice
from tariffs import samples
from tariffs.models import FuelPrices
from tests.portal.customer.records import (
    add_earlier_months,
    correct,
    make_high_voltage_invoice,
    make_invoice_in_parts,
)
from tests.support.factories import make_contract, make_customer, make_invoice, make_issuer


def words(response):
    assert response.status_code == 200
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def page_of(client, invoice):
    client.force_login(invoice.customer.user)
    return client.get(f"/invoices/{invoice.number}/")


def listed(response):
    return re.findall(r'href="/invoices/([\w-]+)\.pdf"', response.text)


def test_the_page_shows_the_amount_first_and_then_all_the_working(client, invoice):
    text = words(page_of(client, invoice))
    expected = [
        "Amount billed (tax included)",
        "6,968 yen Due date",
        "Basic charge",
        "120 kWh ×",
        "260 kWh × 0.77 yen",
        "Renewable energy levy 1,034 yen",
        "633 yen",
        "Crude oil",
        "LNG",
        "Coal",
        "+0.77 yen",
        "26 pt",
        "nanaco ending in 9012",
    ]
    for phrase in expected:
        assert phrase in text
        text = text.partition(phrase)[2]


def test_the_pdf_opens_in_the_browser(owner, invoice):
    response = owner.get(f"/invoices/{invoice.number}.pdf")
    assert response["Content-Type"] == "application/pdf"
    assert response["Content-Disposition"].startswith("inline; ")
    assert response.content.startswith(b"%PDF-")


def test_history_is_paged_newest_first_and_none_is_lost(owner, invoice):
    add_earlier_months(invoice, 30)
    first, second = (listed(owner.get("/invoices/", {"page": page})) for page in (1, 2))
    assert len(first) == 24
    assert first + second == list(Invoice.objects.order_by("-bill_month").values_list("number", flat=True))


@pytest.mark.parametrize("page", ["0", "-1", "99", "two", "9" * 5000])
def test_a_page_that_does_not_exist_shows_one_that_does(owner, invoice, page):
    assert listed(owner.get("/invoices/", {"page": page})) == [invoice.number]


def test_one_login_covers_every_customer_with_its_address_and_can_filter(owner, invoice):
    assert "<select" not in owner.get("/invoices/").text
    second = make_invoice(customer=make_customer(email=invoice.customer.email))
    add_earlier_months(second, 24)
    assert listed(owner.get("/invoices/"))[:2] == [second.number, invoice.number]
    assert listed(owner.get("/invoices/", {"contract": invoice.contract.code})) == [invoice.number]
    filtered = owner.get("/invoices/", {"contract": second.contract.code})
    assert f"?contract={second.contract.code}&amp;page=2" in filtered.text


@pytest.mark.parametrize("path", ["/invoices/", "/invoices/{number}/"])
def test_queries_do_not_grow_with_history(owner, invoice, path):
    def count():
        with CaptureQueriesContext(connection) as queries:
            assert owner.get(path.format(number=invoice.number)).status_code == 200
        return len(queries)

    before = count()
    add_earlier_months(invoice, 30)
    add_earlier_months(make_invoice(customer=invoice.customer), 30)
    correct(invoice)
    assert count() <= before


def test_a_new_customer_is_told_what_to_expect(client):
    client.force_login(make_contract().customer.user)
    assert "No bills yet" in words(client.get("/invoices/"))


def test_the_three_documents_of_a_correction_are_labelled_and_linked(owner, invoice):
    cancellation, replacement = correct(invoice)
    labels = {
        invoice: "Please do not pay it",
        cancellation: "-6,968 yen",
        replacement: "corrects and replaces",
    }
    for document, label in labels.items():
        response = page_of(owner, document)
        assert label in words(response)
        assert "Reason: The meter was misread" in words(response)
        assert ("Due date" in words(response)) == (document == replacement)
        linked = set(re.findall(r'href="/invoices/([\w-]+)/"', response.text))
        assert linked == {other.number for other in labels if other != document}
    assert owner.get("/invoices/").context["featured"] == [replacement]


def test_a_period_in_parts_shows_each(client):
    text = words(page_of(client, make_invoice_in_parts()))
    assert re.search(r"10 Jan 2026 – 24 Jan 2026: [^:]+, 30 A", text)
    assert re.search(r"25 Jan 2026 – 9 Feb 2026: [^:]+, 40 A", text)


def test_high_voltage_shows_demand_and_power_factor(client):
    text = words(page_of(client, make_high_voltage_invoice()))
    assert "Peak demand in this period 480 kW" in text
    assert "Power factor 98%" in text
    assert "nanaco" not in text


def test_users_text_stays_text(client):
    markup = "<i>&'\"</i>"
    issuer = make_issuer()
    issuer.name = issuer.payment_instructions = issuer.address = issuer.phone = markup
    issuer.save()
    customer = make_customer(name=markup, address=markup, code=markup)
    make_contract(customer=customer, start="2026-06-10")
    _, replacement = correct(make_invoice(customer=customer, site_address=markup, code=markup), reason=markup)
    for response in (page_of(client, replacement), client.get("/invoices/")):
        assert "<i>" not in response.text
        assert markup in words(response)


def test_samples_are_marked_as_such(client, invoice, settings, tmp_path):
    real = words(page_of(client, invoice))
    assert "This is a demo" not in real
    assert "prices are samples" not in real
    settings.DATA_DIR = tmp_path
    samples.mark_demo_database()
    FuelPrices.objects.update(is_sample=True)
    invented = words(page_of(client, make_invoice()))
    assert "This is a demo" in invented
    assert "prices are samples" in invented
