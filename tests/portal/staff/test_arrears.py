"""The work list and its pages, on the days that `tests.support.arrears.chase` leads to."""

import pytest
from django.contrib.auth.models import Group, User
from django.utils import timezone

from billing.arrears import steps
from billing.arrears.models import Debtor, Kind, Step
from billing.contracts.models import Customer
from billing.receivables.models import Receivable, Remittance
from billing.receivables.transfers.holding import hold
from portal.demo.arrears import add_arrears
from portal.staff.core.components import Table, admin_url
from portal.staff.users.roles import CLERK, SUPPORT, update_roles
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support import factories as f
from tests.support.arrears import chase, overdue_invoice
from tests.support.bank import at, load
from tests.support.money import pay
from tests.support.shops import result, results_file, set_agent, slip_of

LIST = admin_url(Debtor, "changelist")


@pytest.fixture
def on(db, monkeypatch):
    """Sets the day, and gives a member of staff who is logged in on it."""
    update_roles()

    def travel(day, role=CLERK):
        monkeypatch.setattr(timezone, "now", lambda: at(day))
        user = User.objects.create_user(f"staff{User.objects.count()}", is_staff=True)
        user.groups.add(Group.objects.get(name=role.name))
        return logged_in(user)

    return travel


def filled(response, **values):
    form = response.context["form"]
    return {field.name: field.value() or "" for field in form} | values


def hold_money(**fields):
    fields = {"reference": "sample", "day": f.day("2026-03-20"), "amount": 5000, **fields}
    hold(remittances=[Remittance(**fields)], today=fields["day"])


def test_the_list_sorts_and_filters_and_shows_a_broken_promise(on):
    late = overdue_invoice()
    add_arrears(today=f.day("2026-03-27"), now=at("2026-03-27"))
    later = overdue_invoice(kwh=300)
    clerk = on("2026-03-27")

    def listed(**query):
        return [row.pk for row in clerk.get(LIST, query).context["cl"].result_list]

    assert listed(o="-2") == listed() == [later.customer_id, late.customer_id]
    assert all(len(listed(o=column)) == 2 for column in range(1, 8))
    assert listed(due="broken") == listed(due="staff", next="final_notice") == [late.customer_id]
    assert listed(due="held") == []
    assert "Promise broken" in clerk.get(admin_url(Customer, "change", late.customer_id)).text
    assert admin_url(Debtor, "changelist", due="staff") in clerk.get("/admin/").text


def test_a_bill_paid_at_a_shop_is_listed_apart_so_that_the_page_adds_up(on, tmp_path):
    invoice = overdue_invoice()
    chase(invoice, Kind.FINAL_NOTICE)
    set_agent()
    load(tmp_path, results_file(result("01", slip_of(invoice).barcode, on="20260331")))
    page = on("2026-04-02").get(admin_url(Debtor, "change", invoice.customer_id))
    tables = {str(each.title): each.rows for each in page.context["panels"] if isinstance(each, Table)}
    assert [row[2] for row in tables["A payment is under way"]] == ["6,968"]
    assert "Overdue invoices" not in tables


def test_a_changed_day_is_shown_again_and_the_notice_goes_once(on):
    invoice = overdue_invoice()
    chase(invoice, Kind.FINAL_NOTICE)
    clerk, url = on("2026-04-07"), admin_url(Debtor, "termination_notice", invoice.customer_id)
    assert "2026年4月27日をもって" in (page := clerk.get(url)).text
    assert "Choose a day" in errors_of(clerk.post(url, filled(page, day="2026-04-21")))["day"]
    assert "2026年4月30日をもって" in (page := clerk.post(url, filled(page, day="2026-04-30"))).text
    assert not Step.objects.filter(kind=Kind.TERMINATION_NOTICE)
    assert [clerk.post(url, filled(page)).status_code for _ in range(2)] == [302, 302]
    assert Step.objects.get(kind=Kind.TERMINATION_NOTICE).day == f.day("2026-04-30")
    assert "Notice of termination on" in logged_in(invoice.customer.user).get("/").text
    assert "Notice of termination" not in logged_in(f.make_contract().customer.user).get("/").text


def test_a_payment_after_the_preview_stops_termination(on):
    invoice = overdue_invoice()
    chase(invoice)
    clerk, url = on("2026-04-27"), admin_url(Debtor, "terminate", invoice.customer_id)
    page = clerk.get(url)
    pay(invoice, on="2026-04-27")
    assert "Nothing is overdue any more" in clerk.post(url, filled(page)).text
    assert invoice.customer.contracts.get().end is None
    assert "Notice of termination" not in logged_in(invoice.customer.user).get("/").text


def test_a_clerk_terminates_and_writes_off_while_support_only_looks(on):
    invoice = overdue_invoice()
    chase(invoice)
    for day, slug in [("2026-04-27", "terminate"), ("2026-05-27", "write_off")]:
        own_page, url = (admin_url(Debtor, name, invoice.customer_id) for name in ("change", slug))
        support, clerk = on(day, SUPPORT), on(day)
        assert (support.get(own_page).context["buttons"], support.get(url).status_code) == ([], 403)
        assert url in clerk.get(own_page).text
        done = clerk.post(url, filled(clerk.get(url), reason="連絡なし"), follow=True)
        assert "連絡なし" in done.text
    assert invoice.customer.contracts.get().end == f.day("2026-04-27")
    assert Receivable.objects.get().written_off == 6968


@pytest.mark.parametrize(
    ("fields", "warns"),
    [({"name": "ﾐﾎﾝ ﾀﾛｳ"}, True), ({"amount": 6968}, True), ({"edi": "202602000001"}, True), ({}, False)],
)
def test_money_in_the_holding_account_is_warned_of_and_stops_an_automatic_notice(on, settings, fields, warns):
    invoice = overdue_invoice(customer=f.make_customer(name_kana="ミホン タロウ"))
    chase(invoice, Kind.REMINDER)
    hold_money(**{"name": "ﾍﾞﾂ ｼﾞﾝ", **fields})
    page = on("2026-03-27").get(admin_url(Debtor, "final_notice", invoice.customer_id))
    assert ("The holding account has money" in page.text) == warns
    settings.FINAL_NOTICE_AUTOMATIC = True
    assert steps.send_automatic_final_notices(now=at("2026-03-27")) == (0 if warns else 1)


def test_many_final_notices_go_at_once_except_to_one_who_has_just_paid(on):
    unpaid, paid = overdue_invoice(), overdue_invoice()
    chase(unpaid, Kind.REMINDER)
    clerk, url = on("2026-03-27"), admin_url(Debtor, "final_notices")
    page = clerk.get(url)
    pay(paid, on="2026-03-27")
    assert "outbox: 1. No longer due, and left out: 1." in clerk.post(url, filled(page), follow=True).text
    assert Step.objects.get().customer == unpaid.customer
    assert "Final notice: please pay by" in logged_in(unpaid.customer.user).get("/").text
