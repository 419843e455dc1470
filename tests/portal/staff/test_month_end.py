import pytest
from django.contrib.auth.models import Group, User

from billing.accounting.models import ClosedMonth, JournalNames
from portal.staff.core.components import admin_url
from portal.staff.users.roles import CLERK, SUPPORT, update_roles
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support import factories as f
from tests.support import money


def url(page, **query):
    return admin_url(ClosedMonth, page, **query)


def member_of(role):
    update_roles()
    user = User.objects.create_user(f"staff{User.objects.count()}", is_staff=True)
    user.groups.add(Group.objects.get(name=role.name))
    return logged_in(user)


@pytest.fixture
def invoice(db):
    return f.make_invoice(customer=f.make_customer(name="=<b>見本</b>"))


@pytest.fixture
def office(invoice):
    return member_of(CLERK)


def test_a_clerk_closes_only_the_figures_that_were_shown(office, invoice):
    close = url("close", month="2026-02")
    assert "The books of February 2026 are not closed." in office.get("/admin/").text
    assert close in office.get(url("report", month="2026-02")).text
    shown = office.get(close).context["form"]["shown"].value()
    money.pay(invoice, 1000, on="2026-02-20")
    refused = office.post(close, {"shown": shown})
    assert "has changed" in errors_of(refused)["__all__"]
    assert "5,968" in refused.text
    assert not ClosedMonth.objects.exists()
    again = {"shown": refused.context["form"]["shown"].value()}
    page = office.post(close, again, follow=True).text
    assert "This month is closed." in page
    assert close not in page
    assert "already closed" in office.post(close, again).text
    assert ClosedMonth.objects.get().closed_by.startswith("staff")
    assert "The books of March 2026 are not closed." in office.get("/admin/").text


def test_a_clerk_names_the_accounts_and_downloads_the_files(office):
    add = admin_url(JournalNames, "add")
    names = {field.name: field.value() for field in office.get(add).context["adminform"].form}
    assert "formula" in errors_of(office.post(add, names | {"sales": "=1+1"}))["sales"]
    assert office.post(add, names | {"sales": "電気料収入"}).status_code == 302
    journal = office.get(url("report", month="2026-02", file="yayoi")).content
    assert ",電気料収入,,,課税売上込10%,6968,633," in journal.decode("cp932")
    assert ",1,260,6968,5395,633,1034," in office.get(url("report", month="2026-02", file="sales")).text


def test_ageing_lists_customers_as_text(office):
    page = office.get(url("ageing", as_of="2026-04-12")).text
    assert "=&lt;b&gt;見本" in page
    csv = office.get(url("ageing", as_of="2026-04-12", file="csv")).text
    assert csv.endswith(",'=<b>見本</b>,0,0,6968,0,0,0,6968\r\n")


@pytest.mark.parametrize("typed", ["2026-13", "9999-12", "0001-01", "x"])
def test_a_bad_month_or_day_is_explained(office, typed):
    for address in (url("report", month=typed), url("ageing", as_of=f"{typed}-31")):
        assert errors_of(office.get(address))
    assert not office.get(url("close", month=typed)).context["view"].can_perform()


def test_support_reads_but_does_not_close_and_others_see_nothing(invoice, clerk):
    support, close = member_of(SUPPORT), url("close", month="2026-02")
    page = support.get(url("report", month="2026-02")).text
    assert "6,968" in page
    assert close not in page
    assert support.post(close, {"shown": "x"}).status_code == 403
    assert clerk("view_receivable").get(url("report", month="2026-02", file="freee")).status_code == 403
    assert clerk("view_closedmonth").get(url("ageing", file="csv")).status_code == 403
