"""A move-out that is reported two bills late, in Japanese."""

from django.contrib.auth.models import User

from billing.contracts.models import Contract
from billing.receivables.ledger import credit_of
from portal.staff.core.components import admin_url
from tests.browser.checks import sideways_scroll
from tests.support import factories as f
from tests.support.money import pay


def test_the_clerk_is_asked_for_the_kwh_and_sees_every_invoice_first(page, mailoutbox):
    User.objects.create_superuser("boss", "boss@example.com", "sample-password")
    f.make_issuer()
    contract = f.bill_months([260, 260])
    pay(f.invoice_of(contract))
    page.goto(admin_url(Contract, "move_out", contract.pk))
    page.fill("#id_username", "boss")
    page.fill("#id_password", "sample-password")
    page.click("#login-form button[type=submit]")
    page.fill("#id_end", "2026-01-25")
    page.click(".staff-form [type=submit]")
    page.get_by_text("2026-01-24 までの使用量（kWh）を入力してください").wait_for()
    page.fill("#id_kwh", "100")
    page.fill("#id_reason", "退去のご連絡による")
    page.click(".staff-form [type=submit]")
    page.get_by_text("2,714円").wait_for()
    assert sideways_scroll(page) == 0
    page.click(".staff-form [type=submit]")
    page.get_by_text("取消：202603-000001").wait_for()
    assert credit_of(contract.customer_id) == 6968 - 2714
