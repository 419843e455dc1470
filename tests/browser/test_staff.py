"""The back office in Japanese, in a real browser."""

from django.contrib.auth.models import User

from billing.contracts.models import Contract
from portal.staff.core.components import admin_url
from tariffs.models import Plan
from tests.browser.checks import sideways_scroll
from tests.support import factories


def test_a_clerk_enters_a_high_voltage_contract(page):
    User.objects.create_superuser("boss", "boss@example.com", "sample-password")
    customer = factories.make_customer()
    page.goto(admin_url(Contract, "add", customer=customer.pk))
    page.fill("#id_username", "boss@example.com")
    page.fill("#id_password", "sample-password")
    page.click("#login-form button[type=submit]")
    page.select_option("#id_plan", str(Plan.objects.get(code="nanaco-eco-b").pk))
    page.fill("#id_amperes", "30")
    assert page.is_hidden("#id_rate_basic")
    page.select_option("#id_plan", str(Plan.objects.get(code="milife-hv-business").pk))
    assert page.is_hidden("#id_amperes")
    typed = {
        "code": "HV1",
        "point": "02" + "1" * 20,
        "site_address": "見本市1",
        "start": "2026-01-01",
        "reading_day": "1",
    }
    for name, text in (typed | {f"rate_{name}": price for name, price in factories.HV_RATES.items()}).items():
        page.fill(f"#id_{name}", text)
    page.click("[name=_continue]")
    page.get_by_text("基本料金単価: 1,690.70").wait_for()
    assert sideways_scroll(page) == 0
    assert Contract.objects.get().conditions.get().amperes is None
