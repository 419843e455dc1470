"""The home page's progress, charts and order of urgency, and the figures that it keeps."""

from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.invoicing.models import Hold, Invoice, Verification
from billing.metering.models import UsageImport
from billing.statements.models import Mail, Statement
from portal.staff.core.components import admin_url
from portal.staff.home import kept
from tests.billing.workflows.test_gaps import on
from tests.support import factories as f
from tests.support.money import pay

pytestmark = pytest.mark.usefixtures("db")


@pytest.fixture(autouse=True)
def in_april():
    with on("2026-04-26"):
        yield


@pytest.fixture
def february():
    """A bill that is paid, one that is delivered and 1,000 yen short, and one on hold."""
    f.make_contract()
    paid, short = f.make_invoice(), f.make_invoice()
    pay(paid)
    pay(short, 5968, on="2026-04-01")
    mail = Mail.objects.create(key="k", customer=short.customer, status="sent", queued_at=timezone.now())
    Statement.objects.filter(invoice=short).update(mail=mail)


def home(client, **query):
    return client.get("/admin/", {"month": "2026-02", **query}).context


def steps(client, **query):
    return {tile.step: tile.count for tile in home(client, **query)["tiles"]}


def listed(client, url):
    return client.get(url).context["cl"].result_count


def test_each_step_leads_to_the_rows_that_it_counts(boss, february):
    tiles = home(boss)["tiles"]
    assert [tile.count for tile in tiles] == [listed(boss, tile.url) for tile in tiles] == [3, 2, 2, 1, 1, 1]
    rests = {tile.rest.label: listed(boss, tile.rest.url) for tile in tiles if tile.rest}
    assert rests == {"Usage awaited: 1": 1, "Not billed: 1": 1, "Not delivered: 1": 1, "Unpaid: 1": 1}
    assert [tile.note for tile in tiles if tile.note] == ["13,936 yen billed", "1,000 yen to come"]


def test_the_charts_show_the_ledger_by_month_and_what_is_open_by_age(boss, february):
    context = home(boss)
    bars = context["by_month"].chart.bars
    assert (len(bars), context["by_month"].chart.unit) == (13, "¥ thousand")
    assert [bar.cells for bar in bars[-3:]] == [
        ["13,936 yen", "0 yen"],
        ["0 yen", "6,968 yen"],
        ["0 yen", "5,968 yen"],
    ]
    (aged,) = (bar for bar in context["by_age"].chart.bars if bar.href)
    assert (aged.name, aged.cells, listed(boss, aged.href)) == ("31–60 days overdue", ["1,000 yen"], 1)


def test_nobody_sees_a_figure_whose_list_they_may_not_open(clerk, february):
    client = clerk("view_hold")
    assert steps(client) == {"held": 1}
    assert " yen" not in client.get("/admin/?month=2026-02").text


def test_the_most_urgent_comes_first(boss, february):
    moments = dict.fromkeys(["started_at", "advanced_at", "finished_at"], timezone.now())
    Verification.objects.create(faults=[["C1", "wrong"]], fault_count=1, **moments)
    tones = [item.tone for item in home(boss)["panels"]]
    assert tones == sorted(tones, key=["danger", "warning", "info"].index) and len(set(tones)) == 3


def test_a_new_retailer_is_led_to_the_checklist(boss):
    page = boss.get("/admin/")
    assert "No bill has been issued yet" in page.text and "home-steps" not in page.text
    assert "Steps to the first bill run" in boss.get(page.context["checklist"]).text
    f.make_invoice()
    assert "No bill has been issued yet" not in boss.get("/admin/").text


@pytest.mark.parametrize("month", ["", "x", "9999-12", "2026-13"])
def test_what_is_no_month_shows_the_month_in_hand(boss, month):
    f.make_contract()
    assert home(boss, month=month)["month"] == "April 2026"
    assert boss.get(admin_url(Hold, "changelist", progress=f"{month}.paid")).status_code == 302


def test_a_large_office_keeps_its_figures_until_a_run_an_import_or_a_request(boss, monkeypatch):
    monkeypatch.setattr(kept, "SMALL_OFFICE", 0)
    contract = f.make_contract()
    assert steps(boss)["usage_in"] == 0
    f.add_total(contract)
    with CaptureQueriesContext(connection) as queries:
        assert steps(boss)["usage_in"] == 0
    assert not any("SUM(" in query["sql"] and "receivables_" in query["sql"] for query in queries)
    UsageImport.objects.create(file_name="totals.csv")
    assert steps(boss)["usage_in"] == 1
    f.run_bills()
    assert steps(boss)["billed"] == 1
    pay(Invoice.objects.get())
    assert steps(boss, afresh=1)["paid"] == 1


def test_paid_statements_are_withdrawn_from_their_list(boss, february):
    Statement.objects.waiting().update(released=False)
    url = admin_url(Statement, "withdraw-paid")
    assert "will not be sent: 1" in boss.post(url, {"through": date(2026, 2, 1)}, follow=True).text
    assert "No statement of a paid invoice" in boss.post(url, {"through": "2026-02"}).text


def test_breadcrumbs_name_the_sidebars_group(boss):
    page = boss.get(admin_url(Statement, "changelist")).text
    assert '<span class="staff-trail">Monthly billing</span>' in page
