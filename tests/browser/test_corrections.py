"""Paying and correcting a bill in the back office, in Japanese."""

from django.contrib.auth.models import User
from django.db.models import Sum

from billing.receivables.ledger import credit_of
from billing.receivables.models import LedgerEntry, Receivable
from portal.staff.core.components import admin_url
from tests.browser.checks import sideways_scroll
from tests.support import factories as f
from tests.support.money import outstanding, points_entries


def test_a_bill_is_paid_earns_its_points_and_is_corrected_downward(page, mailoutbox):
    User.objects.create_superuser("boss", "boss@example.com", "sample-password")
    f.make_issuer()
    invoice = f.make_invoice()
    page.goto(admin_url(Receivable, "pay", invoice.pk))
    page.fill("#id_username", "boss")
    page.fill("#id_password", "sample-password")
    page.click("#login-form button[type=submit]")
    page.fill("#id_paid_on", "2026-03-01")
    page.click(".staff-form [type=submit]")
    page.wait_for_url("**/change/")
    assert points_entries() == [(26, "granted")]

    total = invoice.contract.supply_point.totals.get()
    page.goto(admin_url(total, "change", total.pk))
    page.fill("#id_kwh", "200")
    with page.expect_navigation():
        page.click("[name=_save]")
    page.goto("/admin/")
    page.get_by_role("link", name="訂正候補の請求書：1件").click()
    page.get_by_role("link", name=invoice.number).click()
    page.get_by_role("link", name="この請求書を訂正する").click()
    page.get_by_text("請求額は6,968円から5,439円になります").wait_for()
    assert "1,529円" in page.locator("tr", has_text="お預かり金").inner_text()
    assert sideways_scroll(page) == 0
    page.fill("#id_reason", "検針値の訂正")
    page.click(".staff-form [type=submit]")
    page.get_by_text("代わりに 202602-000003 を発行しました").wait_for()

    new = f.invoice_of(invoice.contract)
    assert (outstanding(new), credit_of(new.customer_id)) == (0, 1529)
    assert LedgerEntry.objects.aggregate(balance=Sum("amount")) == {"balance": -1529}
    assert points_entries() == [(26, "granted"), (-26, "granted"), (21, "granted")]
    assert "今回のお支払いはありません" in mailoutbox[-1].body

    page.goto("/admin/")
    assert "訂正候補の請求書" not in page.content()
    page.get_by_role("link", name="記録を照合する").click()
    page.click(".staff-form [type=submit]")
    page.get_by_text("すべて一致しています").wait_for()
