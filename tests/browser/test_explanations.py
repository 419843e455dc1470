from playwright.sync_api import expect

from tests.browser.checks import assert_sound
from tests.support.factories import add_half_hours, bill_months, invoice_of, make_contract, run_bills


def visit(page, client, contract, path):
    client.force_login(contract.customer.user)
    cookies = [{"name": name, "value": morsel.value} for name, morsel in client.cookies.items()]
    page.goto("/accounts/login/")
    page.context.add_cookies(
        [cookie | {"url": page.url.removesuffix("accounts/login/")} for cookie in cookies]
    )
    page.goto(path)


def test_from_an_invoice_to_why_it_changed(page, client):
    contract = bill_months([310, 420])
    visit(page, client, contract, f"/invoices/{invoice_of(contract, '2026-03').number}/")
    assert_sound(page)
    expect(page.locator(".chart-plot")).to_be_hidden()
    page.get_by_text("燃料費調整単価の推移").first.click()
    expect(page.locator(".chart-plot")).to_be_visible()
    page.get_by_role("link", name="理由を詳しく見る").click()
    expect(page.get_by_text("31日 → 28日")).to_be_visible()
    assert_sound(page)


def test_from_the_comparison_to_a_request_and_back(page, client):
    contract = make_contract(amperes=50, site_address="見本" * 60)
    add_half_hours(contract, [100] * 47 + [900])
    run_bills()
    visit(page, client, contract, "/plans/")
    page.get_by_text("そのほかの候補").click()
    assert_sound(page)
    page.get_by_role("link", name="従量電灯B 20 A").click()
    expect(page.get_by_text("ブレーカーが落ちるおそれがあります")).to_be_visible()
    assert_sound(page)
    page.locator("main form button").click()
    expect(page.get_by_text("→ 20 A")).to_be_visible()
    assert_sound(page)
    page.locator("a[href*=withdraw]").click()
    assert_sound(page)
    page.locator("main form button").click()
    page.get_by_role("link", name="お引越し・ご解約のお手続きはこちら").click()
    assert_sound(page)
    assert contract.requests.get().status == "withdrawn"


def test_naming_a_site_from_the_table_of_sites(page, client):
    contract = bill_months([310, 420])
    make_contract(customer=contract.customer, site_address="W" * 200)
    visit(page, client, contract, "/sites/")
    page.get_by_role("link", name=contract.site_address).click()
    assert_sound(page)
    page.get_by_label("ニックネーム").fill("実家")
    page.get_by_role("button", name="保存する").click()
    expect(page.get_by_role("link", name="実家")).to_be_visible()
    assert_sound(page)
    page.goto(f"/usage/yen/?contract={contract.code}")
    assert_sound(page)
