import re

import pytest
from playwright.sync_api import expect

from tests.browser.checks import assert_sound
from tests.portal.customer.records import PASSWORD, give_password
from tests.portal.customer.test_second_factor import code_of
from tests.support.factories import command, make_contract, make_customer, make_invoice
from tests.support.money import pay


def submit(page):
    with page.expect_navigation():
        page.locator("main button.button").click()


def test_from_invitation_to_pdf(page, mailoutbox):
    invoice = make_invoice()
    command("invite", "--all")
    page.goto(re.search(r"http\S+", mailoutbox[0].body)[0])
    assert_sound(page)
    for field in page.locator("[type=password]").all():
        field.fill(PASSWORD)
    submit(page)
    assert_sound(page)
    page.locator(f"main a[href='/invoices/{invoice.number}/']").first.click()
    expect(page.locator(".figure").first).to_have_text("6,968円")
    assert_sound(page)
    pdf = page.request.get(page.locator("main a[href$='.pdf']").first.get_attribute("href"))
    assert pdf.body().startswith(b"%PDF-")


@pytest.mark.parametrize("language", ["ja", "en"])
def test_the_accounts_pages_are_sound_with_long_names(page, language):
    customer = make_customer(name="見本" * 50, email=f"{'long' * 15}@example.com")
    invoice = make_invoice(customer=customer, site_address="W" * 200)
    make_contract(customer=customer)
    pay(invoice, 1000)
    page.goto(f"/language/{language}/?next=/accounts/login/")
    page.locator("[name=login]").fill(give_password(customer.user).email)
    page.locator("[name=password]").fill(PASSWORD)
    submit(page)
    pk = invoice.contract_id
    for path in ("payments", "points", "contracts", f"contracts/{pk}", "accounts", f"accounts/nanaco/{pk}"):
        page.goto(f"/{path}/")
        assert_sound(page)
    page.goto("/accounts/2fa/on/")
    page.locator("[name=password]").fill(PASSWORD)
    submit(page)
    assert_sound(page)
    page.locator("[name=code]").fill(code_of(page.locator(".secret").inner_text()))
    submit(page)
    expect(page.locator(".codes li")).to_have_count(10)
    assert_sound(page)
