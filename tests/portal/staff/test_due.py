"""Unbilled periods, confirmations and rechecks in the back office."""

import pytest
from django.contrib.admin.models import LogEntry
from django.utils import timezone

from billing.invoicing.models import BillRun, Flag, Hold, Invoice, Verification
from billing.metering.models import PeriodTotal
from billing.receivables.models import Receivable
from portal.staff.core.components import admin_url
from portal.staff.invoices.hold_links import remedy
from tests.billing.workflows.test_gaps import bill, billed, holds, metered, on
from tests.billing.workflows.test_unsendable import entered
from tests.portal.staff.conftest import errors_of
from tests.support import factories as f
from tests.support.money import pay

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")


@pytest.fixture(autouse=True)
def in_april():
    with on("2026-04-26"):
        yield


def test_the_home_page_lists_closed_periods_until_all_that_is_due_is_billed(boss):
    metered(code="BEHIND")
    home, url = boss.get("/admin/").text, admin_url(BillRun, "due")
    assert "Closed periods with no invoice: 3" in home and "BEHIND: March 2026" in home and url in home
    assert "April 2026" in boss.get(url).text
    boss.post(url, {"dry_run": "on"})
    assert billed() == []
    boss.post(url, {})
    assert billed() == [2, 3, 4]
    assert "Closed periods with no invoice" not in boss.get("/admin/").text


def test_a_runs_page_leads_to_the_period_that_it_skipped(boss):
    metered()
    page = boss.post(admin_url(BillRun, "start"), {"bill_month": "2026-03"}, follow=True)
    url = remedy(Hold.objects.get()).url
    assert "2026-01-10 to 2026-02-09 has no invoice" in page.text and url in page.text
    assert "The period was skipped: 1" in boss.get("/admin/").text
    boss.post(url, {})
    assert (billed(), holds()) == ([2, 3], [])
    assert "earlier period" not in boss.get(page.request["PATH_INFO"]).text


def test_another_systems_months_are_issued_by_confirming_and_not_by_retrying(boss, clerk):
    entered(metered())
    bill("2026-04-26", "--due")
    february = Hold.objects.earliest("bill_month")
    boss.post(admin_url(Hold, "retry_all"), {})
    boss.post(admin_url(Hold, "retry", february.pk), {})
    assert billed() == [4]

    url = remedy(february).url
    assert clerk("view_hold", "add_billrun").get(url).status_code == 403
    shown = boss.get(url).context["form"].initial
    assert set(errors_of(boss.post(url, shown))) == {"reason"}
    boss.post(url, shown | {"reason": "Never billed"})
    assert (billed(), holds()) == ([2, 4], [(3, "before_entry")])
    assert "Never billed" in LogEntry.objects.latest("pk").change_message


def test_confirming_all_leaves_out_the_holds_that_came_since(boss):
    seen = entered(metered())
    bill("2026-04-26", "--due")
    url = admin_url(Hold, "confirm_all")
    page = boss.get(url)
    assert "Periods to confirm: 2" in page.text
    unseen = entered(metered())
    bill("2026-04-26", "--due")
    boss.post(url, page.context["form"].initial | {"reason": "Never billed"})
    assert (seen.invoices.count(), unseen.invoices.count(), len(holds())) == (3, 1, 2)


def test_an_impossible_amount_is_approved_like_an_outlier(boss):
    f.add_total(f.make_contract(), 5000)
    f.run_bills()
    url = remedy(Hold.objects.get()).url
    page = boss.get(url)
    assert "cannot use more than 4,464 kWh" in page.text
    boss.post(url, page.context["form"].initial)
    assert Invoice.objects.get().kwh == 5000


def test_a_clerk_turns_an_unflagged_difference_into_a_flag(boss):
    invoice, _other = f.make_invoice(), f.make_invoice()
    PeriodTotal.objects.update(kwh=200)
    url = admin_url(Flag, "recheck")
    assert "No invoice in force" in errors_of(boss.post(url, {"bill_month": "2026-03"}))["__all__"]
    boss.post(url, {"number": invoice.number})
    assert Flag.objects.get().invoice == invoice
    boss.post(url, {})
    assert Flag.objects.count() == 2


def test_the_home_page_names_who_failed_the_last_check(boss):
    moments = dict.fromkeys(["started_at", "advanced_at", "finished_at"], timezone.now())
    faults = [[f"C{serial}", "<b>wrong</b>"] for serial in range(7)]
    Verification.objects.create(faults=faults, fault_count=7, **moments)
    home = boss.get("/admin/").text
    assert "C4: &lt;b&gt;wrong" in home and "and 2 more" in home


def test_the_home_page_leads_to_customers_in_credit_and_interest_billed_too_high(boss, clerk):
    overpaid, overcharged = f.make_invoice(), f.make_invoice()
    pay(overpaid, 7000)
    Receivable.objects.filter(invoice=overcharged).update(interest_difference=100)
    urls = {panel.text: panel.url for panel in boss.get("/admin/").context["panels"]}
    listed = boss.get(urls["Customers in credit: 1"]).context["cl"].result_list
    assert list(listed) == [overpaid.customer]
    listed = boss.get(urls["Invoices with interest billed too high: 1"]).context["cl"].result_list
    assert [each.invoice for each in listed] == [overcharged]
    assert "in credit" not in clerk("view_customer").get("/admin/").text
