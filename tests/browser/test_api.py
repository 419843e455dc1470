import json

from playwright.sync_api import expect

from tests.browser.checks import sideways_scroll
from tests.portal.api.conftest import staff_secret
from tests.portal.api.described import operations


def test_the_reference_page_prices_a_quote_without_another_host(page, live_server, admin_user):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto("/api/v1/")
    expect(page.locator(".opblock")).to_have_count(len(operations()))
    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".modal-ux input").fill(staff_secret(admin_user))
    page.get_by_role("button", name="Apply credentials").click()
    page.locator(".close-modal").click()
    page.locator(".opblock-summary-control").first.click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/quotes") as answered:
        page.get_by_role("button", name="Execute").click()
    assert json.loads(answered.value.text())["total"] == 6968
    expect(page.locator(".live-responses-table")).to_contain_text("6968")
    assert [url for url in asked if not url.startswith((live_server.url, "data:"))] == []
    assert sideways_scroll(page) == 0
