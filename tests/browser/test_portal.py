import re

import pytest
from playwright.sync_api import expect

from tests.browser.checks import PHONE, assert_sound
from tests.portal.customer.records import (
    PASSWORD,
    add_earlier_months,
    correct,
    give_password,
    make_high_voltage_invoice,
    make_invoice_in_parts,
)
from tests.support.factories import make_contract, make_customer, make_invoice, make_issuer


def log_in(page, user):
    page.goto("/accounts/login/")
    page.get_by_label("メールアドレス").fill(user.email)
    page.get_by_label("パスワード").fill(PASSWORD)
    page.get_by_role("button", name="ログイン").click()
    page.wait_for_url("/")


def test_from_first_access_to_the_pdf(page, mailoutbox):
    invoice = make_invoice()
    page.goto("/")
    assert_sound(page)
    page.get_by_role("link", name="パスワードを設定する").click()
    page.get_by_label("メールアドレス").fill(invoice.customer.email)
    page.get_by_role("button", name="リンクを送信する").click()
    page.wait_for_url("**/done/")

    page.goto(re.search(r"http\S+", mailoutbox[-1].body)[0])
    for password in ("short", PASSWORD):
        for field in page.locator("[type=password]").all():
            field.fill(password)
        with page.expect_navigation():
            page.get_by_role("button", name="パスワードを保存する").click()
        assert_sound(page)

    log_in(page, invoice.customer.user)
    page.get_by_role("link", name="内訳を見る").click()
    expect(page.locator(".figure")).to_have_text("6,968円")
    pdf = page.request.get(page.get_by_role("link", name="PDF").get_attribute("href"))
    assert pdf.body().startswith(b"%PDF-")


@pytest.mark.parametrize("language", ["ja", "en"])
def test_long_names_and_unusual_bills_fit(page, language):
    issuer = make_issuer()
    issuer.name = "見本" * 50
    issuer.save()
    customer = make_customer(name="W" * 100, address="見本" * 100, code="W" * 40)
    in_parts = make_invoice_in_parts(customer=customer, site_address="W" * 200, code="W" * 40)
    high_voltage = make_high_voltage_invoice(customer=customer)
    add_earlier_months(in_parts, 24)
    correct(in_parts, reason="W" * 200)
    log_in(page, give_password(customer.user))
    page.goto(f"/language/{language}/")
    assert_sound(page)
    for invoice in (in_parts, high_voltage):
        page.goto(f"/invoices/{invoice.number}/")
        page.evaluate("document.querySelectorAll('details').forEach(line => line.open = true)")
        assert_sound(page)


def test_empty_and_missing_pages(page, console_errors):
    log_in(page, give_password(make_contract().customer.user))
    assert_sound(page)
    assert page.goto("/invoices/202602-999999/").status == 404
    assert_sound(page)
    assert "404" in console_errors.pop()


def test_a_bill_can_be_read_without_javascript(open_page):
    page = open_page(PHONE, java_script_enabled=False)
    log_in(page, give_password(make_invoice().customer.user))
    page.get_by_role("link", name="内訳を見る").click()
    page.get_by_role("link", name="English").click()
    explanation = page.get_by_text("The first 120 kWh.")
    expect(explanation).to_be_hidden()
    page.get_by_text("Energy charge, tier 1").click()
    expect(explanation).to_be_visible()
