import io
import re
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from pypdf import PdfReader

from billing.receivables.models import Receivable
from billing.receivables.payments import refund, reverse_entry
from tests.portal.customer.records import make_high_voltage_invoice
from tests.support.factories import (
    HV_RATES,
    bill_months,
    make_contract,
    make_customer,
    make_invoice,
    make_issuer,
)
from tests.support.money import ACCOUNT, TODAY, correct, pay

pytestmark = pytest.mark.usefixtures("as_if_committed")


def words(response):
    return " ".join(re.sub("<[^>]+>", " ", response.text).split())


@pytest.mark.parametrize(
    ("paid", "days_left", "state"),
    [(0, 0, "Awaiting payment"), (1000, 0, "Partly paid"), (1000, -1, "Overdue"), (6968, -1, "Paid")],
)
def test_list_and_page_say_whether_a_bill_is_paid(owner, invoice, paid, days_left, state):
    if paid:
        pay(invoice, paid)
    Receivable.objects.update(due_on=timezone.localdate() + timedelta(days_left))
    for path in ("/invoices/", f"/invoices/{invoice.number}/"):
        assert f">{state}<" in owner.get(path).text
    assert owner.get("/payments/").context["to_pay"] == 6968 - paid


def test_credit_and_refunds_are_shown_without_staffs_notes(owner, invoice):
    pay(invoice, 8000, note="For staff only")
    refund(customer=invoice.customer, amount=32, refunded_on=TODAY, today=TODAY)
    page = words(owner.get("/payments/"))
    for text in ("Your credit 1,000 yen", "8,000 yen Receipt", "Refunded to you -32 yen"):
        assert text in page
    assert "For staff only" not in page


def test_a_receipt_says_who_paid_whom_for_what_until_the_payment_is_reversed(client):
    make_issuer()
    invoice = make_invoice(customer=make_customer(name="<b>見本"))
    client.force_login(invoice.customer.user)
    payment = pay(invoice, 5000)
    path = f"/payments/{payment.pk}/receipt.pdf"
    [page] = PdfReader(io.BytesIO(client.get(path).content)).pages
    text = "".join(page.extract_text().split())
    for part in ("見本電力株式会社", "<b>見本様", "5,000円", "2026年3月1日", "2026年2月分電気料金の一部"):
        assert part in text
    reverse_entry(original=payment, reason="Bounced", today=TODAY)
    assert client.get(path).status_code == 404
    assert path not in client.get("/payments/").text


def test_points_go_from_pending_to_granted_to_taken_back(owner, invoice):
    def totals():
        context = owner.get("/points/").context
        return context["totals"][0]["pending"], context["totals"][0]["granted"]

    assert totals() == (26, 0)
    pay(invoice)
    assert totals() == (0, 26)
    correct(invoice, 200)
    assert totals() == (0, invoice.replacement.points)
    page = owner.get("/points/")
    assert re.search("Taken back .* -26 pt", words(page))
    assert page.text.count('class="working"') == 3


def test_a_contract_shows_its_prices_and_coming_change_but_no_full_number(client):
    contract = make_contract(**ACCOUNT)
    now = contract.conditions.get()
    contract.conditions.create(effective_from=timezone.localdate() + timedelta(9), plan=now.plan, amperes=50)
    client.force_login(contract.customer.user)
    response = client.get("/contracts/")
    assert [stage.size for stage in (response.context["stage"], *response.context["coming"])] == [
        "30 A",
        "50 A",
    ]
    for shown in ("The first 120 kWh", "Power mix", "**** 321", "**** 9012"):
        assert shown in response.text
    for hidden in (contract.nanaco, contract.account_number):
        assert hidden not in response.text


def test_high_voltage_shows_the_agreed_prices(client):
    client.force_login(make_high_voltage_invoice().customer.user)
    page = words(client.get("/contracts/"))
    assert "For each kW 1,690.70 yen " in page
    assert f"summer {HV_RATES['summer']} yen/kWh" in page


@pytest.mark.parametrize(
    ("path", "text"),
    [("/payments/", "No payments yet"), ("/points/", "No points yet"), ("/contracts/", "has no contracts")],
)
def test_empty_pages_say_so(client, path, text):
    client.force_login(make_customer().user)
    assert text in client.get(path).text


def test_queries_do_not_grow_with_history(client):
    def queries(months):
        contract = bill_months([260] * months)
        for _ in range(months):
            make_contract(customer=contract.customer, start="2030-01-10")
        for invoice in contract.invoices.all():
            pay(invoice, 1000)
        client.force_login(contract.customer.user)
        counts = []
        for path in (
            "/payments/",
            "/points/",
            "/contracts/",
            f"/contracts/{contract.pk}/",
            "/accounts/",
            "/invoices/",
        ):
            with CaptureQueriesContext(connection) as captured:
                assert client.get(path).status_code == 200
            counts.append(len(captured))
        return counts

    assert queries(1) == queries(4)
