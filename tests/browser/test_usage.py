from datetime import date

import pytest
from playwright.sync_api import expect

from billing.metering.store import MISSING
from tests.browser.checks import PHONE, assert_sound
from tests.browser.test_portal import log_in
from tests.portal.customer.records import give_password
from tests.support.factories import add_half_hours, make_contract, make_invoice, run_bills


@pytest.fixture
def contract(catalogue, monkeypatch):
    monkeypatch.setattr("django.utils.timezone.localdate", lambda *_: date(2026, 2, 20))
    contract = make_contract(
        "greena-night-a", start="2025-01-10", start_kind="move_in", code="A" * 40, site_address="W" * 200
    )
    add_half_hours(contract, [150, 420, 300, 90, 610], "2025-01-10", "2026-02-20")
    add_half_hours(contract, [200] * 40 + [MISSING] * 8, "2026-02-12", "2026-02-13")
    run_bills(today="2026-02-12")
    give_password(contract.customer.user)
    return contract


@pytest.mark.parametrize(("language", "others"), [("ja", 1), ("en", 4)])
def test_home_and_usage_are_sound(page, contract, language, others):
    for _ in range(others):
        make_invoice(customer=contract.customer, site_address="見本" * 100)
    log_in(page, contract.customer.user)
    page.goto(f"/language/{language}/")
    for path in ("/", "/usage/", "/usage/days/", "/usage/half-hours/"):
        page.goto(path)
        page.get_by_role("main").locator("summary").click()
        assert_sound(page)


def test_bars_and_the_menu_work_without_javascript(open_page, contract):
    page = open_page(PHONE, java_script_enabled=False)
    log_in(page, contract.customer.user)
    page.get_by_role("link", name="ご使用量", exact=True).click()
    page.locator(".chart-plot a").last.click()
    page.locator(".chart-plot a").first.click()
    expect(page.locator(".stepper h2")).to_contain_text("2026年2月10日")
    payments = page.get_by_role("link", name="お支払い", exact=True)
    expect(payments).to_be_hidden()
    page.get_by_text("その他", exact=True).click()
    expect(payments).to_be_visible()
