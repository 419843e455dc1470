"""The clerk's month: the home page, runs, holds, corrections, search and the check of the records."""

import csv
import io

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.invoicing.models import BillRun, Flag, Hold, Invoice, Verification
from billing.metering.models import PeriodTotal, UsageRevision
from billing.statements.models import Statement
from billing.statements.pdf.document import statement_html
from billing.workflows.bill_runs import runs
from billing.workflows.verify import background
from portal.staff.core.components import Alert, admin_url
from portal.staff.invoices.hold_links import remedy
from tariffs.models import FuelPrices, Levy
from tests.portal.staff.conftest import add_one_of_everything, errors_of, logged_in
from tests.support import factories as f
from tests.support.money import correct, pay

pytestmark = pytest.mark.usefixtures("db", "as_if_committed")


def test_every_item_of_the_home_page_leads_to_a_page(boss, clerk):
    f.make_issuer()
    add_one_of_everything()
    pay(f.make_invoice())
    f.make_contract()
    f.run_bills(send=False)
    FuelPrices.objects.all().delete()
    Levy.objects.all().delete()
    home = boss.get("/admin/")
    for item in (
        "Enter the fuel prices",
        "Enter the levy",
        "Usage is missing: 1",
        "Invoices that may need correcting: 1",
        "Mail that failed: 1",
        # One is paid, and one awaits its debit.
        f"Overdue invoices: {Invoice.objects.count() - 2}",
        "Points entries waiting to be sent: 1",
        "requests to answer: 1",
    ):
        assert item in home.text
    for panel in home.context["panels"]:
        if isinstance(panel, Alert) and panel.url:
            assert boss.get(panel.url).status_code == 200, panel.url
    limited = clerk("view_hold").get("/admin/")
    assert [panel.text for panel in limited.context["panels"]] == ["Bills on hold: 1"]
    assert limited.context["buttons"] == []


def test_the_home_page_takes_no_more_queries_with_more_contracts(boss):
    counts = []
    for more in (1, 3):
        for _ in range(more):
            f.make_contract()
            pay(f.make_invoice())
        boss.get("/admin/")
        with CaptureQueriesContext(connection) as captured:
            boss.get("/admin/")
        counts.append(len(captured))
    assert counts[0] == counts[1]


def test_from_a_dry_run_by_way_of_a_holds_remedy_to_the_invoice(boss):
    contract = f.make_contract()
    page = boss.post(admin_url(BillRun, "dry_run"), {"bill_month": "2026-02"}, follow=True)
    assert "Enter the usage" in page.text
    assert not Hold.objects.exists()
    boss.post(admin_url(BillRun, "start"), {"bill_month": "2026-02"})
    form = boss.get(remedy(Hold.objects.get()).url, follow=True).context["adminform"].form
    boss.post(admin_url(PeriodTotal, "add"), form.initial | {"kwh": "260"})
    boss.post(admin_url(Hold, "retry_all"))
    assert (f.invoice_of(contract).total, Hold.objects.count()) == (6968, 0)
    assert not Statement.objects.get().released
    boss.post(admin_url(Statement, "release"))
    assert Statement.objects.get().mail.status == "sent"


def test_missing_fuel_prices_lead_to_their_window(boss):
    f.add_total(f.make_contract())
    FuelPrices.objects.all().delete()
    f.run_bills()
    assert 'value="2025-09"' in boss.get(remedy(Hold.objects.get()).url, follow=True).text


def test_an_unfinished_run_reloads_itself_and_can_be_resumed(boss):
    f.add_total(f.make_contract())
    month, today = f.day("2026-02-01"), f.day("2026-03-01")
    run = runs.plan_run(bill_month=month, today=today, now=timezone.now(), origin="admin", send=False)
    assert boss.get(admin_url(run, "change", run.pk))["Refresh"] == "3"
    assert "Refresh" not in boss.post(admin_url(run, "resume", run.pk), follow=True)
    assert Invoice.objects.count() == 1


def test_a_wild_amount_is_issued_once_approved(boss):
    contract = f.bill_months([260, 260, 260, 2600])
    url = remedy(Hold.objects.get()).url
    total = boss.get(url).context["form"]["total"].value()
    assert "has changed" in errors_of(boss.post(url, {"total": total + 1}))["__all__"]
    boss.post(url, {"total": total})
    assert f.invoice_of(contract, "2026-05").total == total


def test_a_billed_total_is_corrected_and_its_flag_dismissed(boss):
    f.make_invoice()
    values = {"start": "2026-01-10", "end": "2026-02-10", "kwh": "200"}
    for _ in range(2):
        boss.post(admin_url(PeriodTotal, "change", PeriodTotal.objects.get().pk), values)
    revision = UsageRevision.objects.get()
    assert (revision.old_total["kwh"], revision.revised_by) == ("260.000", "boss")
    url = admin_url(Flag, "dismiss", Flag.objects.get(new_amount=5439).pk)
    assert "reason" in errors_of(boss.post(url, {"reason": " "}))
    boss.post(url, {"reason": "お客さまと合意済み"})
    assert (Flag.objects.open().count(), Flag.objects.get().dismissed_by) == (0, "boss")


def test_a_correction_is_refused_if_its_difference_has_changed(boss, clerk, mailoutbox):
    invoice = f.make_invoice()
    pay(invoice, 3000)
    url = admin_url(Invoice, "correct", invoice.pk)
    assert clerk("view_invoice").get(url).status_code == 403
    PeriodTotal.objects.update(kwh=200)
    page = boss.get(url)
    assert "from 6,968 to 5,439 yen (-1,529 yen)" in page.text
    PeriodTotal.objects.update(kwh=300)
    page = boss.post(url, {"shown": page.context["form"]["shown"].value(), "reason": "検針値の訂正"})
    assert "has changed since" in errors_of(page)["__all__"]
    assert Invoice.objects.count() == 1
    boss.post(url, {"shown": page.context["form"]["shown"].value(), "reason": "検針値の訂正"})
    assert f.invoice_of(invoice.contract).total == 7989
    (mail,) = mailoutbox
    assert "お支払い済みの3,000円を充当しました。今回のお支払いは残りの4,989円です。" in mail.body


def test_the_same_figures_are_reissued_only_on_request(boss):
    invoice = f.make_invoice()
    invoice.customer.name = "見本 花子"
    invoice.customer.save()
    url = admin_url(Invoice, "correct", invoice.pk)
    values = {"shown": boss.get(url).context["form"]["shown"].value(), "reason": "お名前の訂正"}
    assert "Nothing would change" in errors_of(boss.post(url, values))["even_if_same"]
    boss.post(url, values | {"even_if_same": "on"})
    assert f.invoice_of(invoice.contract).header.name == "見本 花子"


def test_a_bill_that_earlier_payments_cover_asks_for_nothing(boss):
    invoice = f.make_invoice()
    pay(invoice)
    new = correct(invoice, 200)
    assert "今回のお支払いはありません" in statement_html(new)
    assert "There is nothing to pay." in logged_in(new.customer.user).get(f"/invoices/{new.number}/").text
    assert "Covered at issue" in boss.get(admin_url(new, "change", new.pk)).text
    correct(new, 300)
    assert "充当" not in statement_html(Invoice.objects.get(cancels=new))


def test_search_combines_dates_amounts_and_customer_and_exports_what_it_finds(boss, clerk):
    customer = f.make_customer(name="=見本", code="007")
    sought = f.make_invoice(customer=customer)
    f.make_invoice(200, customer=customer)
    f.make_invoice()
    correct(f.make_invoice(300, customer=customer), 260)
    search = {
        "issued_from": "2026/2/1",
        "issued_to": "2026-02-12",
        "amount_from": "6,000",
        "amount_to": "7000",
        "party": "=見",
    }
    page = boss.get(admin_url(Invoice, "changelist", **search))
    assert list(page.context["cl"].result_list) == [sought]
    url = page.context["buttons"][0].url
    _, row = csv.reader(io.StringIO(boss.get(url).getvalue().decode("utf-8-sig")))
    assert (row[0], row[3], row[4], row[12]) == (sought.number, "'007", "'=見本", "6968")
    assert row[6].replace("-", "") == sought.header.supply_point
    assert ",-7989," in boss.get(admin_url(Invoice, "export", amount_to="-1")).getvalue().decode()
    assert clerk().get(url).status_code == 403
    unreadable = boss.get(admin_url(Invoice, "changelist", issued_from="2026-02-30"))
    assert (unreadable.context["cl"].result_count, "“2026-02-30”" in unreadable.text) == (0, True)


def test_the_check_of_the_records_keeps_what_it_found(boss, monkeypatch):
    monkeypatch.setattr(background, "INVOICES_A_STEP", 2)
    invoices = [f.make_invoice() for _ in range(3)]
    assert "all agree." in boss.post(admin_url(Verification, "start"), follow=True).text
    Invoice.objects.filter(pk=invoices[2].pk).update(tax=1)
    page = boss.post(admin_url(Verification, "start"), follow=True)
    assert "tax is 1, but its working gives 633." in page.text
    assert list(Verification.objects.order_by("pk").values_list("checked", "fault_count")) == [(3, 0), (3, 1)]
    assert "do not all agree" in boss.get("/admin/").text
