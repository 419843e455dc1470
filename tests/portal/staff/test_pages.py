import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice, Issuer
from billing.statements.models import Mail
from portal.staff.core.base import CappedPaginator
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import add_one_of_everything, logged_in
from tests.support import factories

MODELS = list(admin.site._registry)
MARKUP = "<b onclick=x>見本</b>"


def pages_of(model):
    latest = model.objects.order_by("-pk")[:2]
    assert latest, f"The sample data has no {model.__name__}."
    return [admin_url(model, "changelist"), *(admin_url(model, "change", row.pk) for row in latest)]


def test_every_page_opens_and_escapes_what_users_wrote(boss):
    Issuer.objects.create(name=MARKUP, registration_number="T0000000000000")
    add_one_of_everything(name=MARKUP)
    for model in MODELS:
        search = admin_url(model, "changelist", q="見本")
        for url in ["/admin/", search, *pages_of(model)]:
            response = boss.get(url, follow=True)
            assert response.status_code == 200, url
            assert MARKUP not in response.text, url
        may_add = admin.site.get_model_admin(model).has_add_permission(response.wsgi_request)
        assert boss.get(admin_url(model, "add"), follow=True).status_code == (200 if may_add else 403), model


def test_lists_take_no_more_queries_with_more_rows(boss):
    def queries():
        counts = {}
        for model in MODELS:
            with CaptureQueriesContext(connection) as captured:
                boss.get(admin_url(model, "changelist"))
            counts[model] = len(captured)
        return counts

    add_one_of_everything()
    before = queries()
    add_one_of_everything(2)
    add_one_of_everything(3)
    assert queries() == before


def test_a_contracts_buttons_lead_to_its_own_records(boss):
    contract = factories.make_invoice().contract
    factories.make_invoice()
    buttons = boss.get(admin_url(Contract, "change", contract.pk)).context["buttons"]
    pages = {str(button.label): boss.get(button.url) for button in buttons}
    assert {page.status_code for page in pages.values()} == {200}
    assert list(pages["period totals"].context["cl"].result_list) == [contract.supply_point.totals.get()]


def test_a_long_list_is_counted_only_so_far(boss, monkeypatch):
    monkeypatch.setattr(CappedPaginator, "limit", 2)
    for _ in range(3):
        factories.make_contract()
    assert "The first 2. Search or filter" in boss.get(admin_url(Contract, "changelist")).text


def test_customers_and_staff_without_permission_see_nothing(clerk):
    factories.make_issuer()
    invoice = add_one_of_everything()
    customer, newcomer = logged_in(invoice.customer.user), clerk()
    urls = [url for model in MODELS for url in pages_of(model)] + [
        admin_url(Invoice, "pdf", invoice.pk),
        admin_url(Contract, "conditions", invoice.contract_id),
        admin_url(Mail, "retry_all"),
    ]
    for url in urls:
        assert customer.get(url).url.startswith("/admin/login/"), url
        assert newcomer.get(url).status_code == 403, url


def test_pages_show_only_what_the_user_may_view(clerk):
    invoice = factories.make_invoice()
    page = clerk("view_contract").get(admin_url(Contract, "change", invoice.contract_id)).text
    assert invoice.contract.supply_point.number in page
    assert admin_url(Invoice, "changelist") not in page
    assert "Monthly billing" not in page
    assert "Change plan" not in page


@pytest.mark.parametrize("typed", ["boss", "Boss@Example.com"])
def test_staff_log_in_by_name_or_address(boss, client, typed):
    assert client.post("/admin/login/", {"username": typed, "password": "wrong"}).status_code == 200
    response = client.post("/admin/login/?next=/admin/", {"username": typed, "password": "sample-password"})
    assert response.url == "/admin/"


def test_a_customers_login_cannot_be_given_powers(boss):
    user = factories.make_customer().user
    powers = dict.fromkeys(["is_active", "is_staff", "is_superuser"], "on")
    assert boss.post(admin_url(User, "change", user.pk), powers).status_code == 302
    user.refresh_from_db()
    assert (user.is_staff, user.is_superuser) == (False, False)


def test_a_new_login_is_staff_and_has_an_address_of_its_own(boss, clerk):
    login = {"username": "new", "password1": "sample-password", "password2": "sample-password"}
    url = admin_url(User, "add")
    assert clerk("add_user", "change_user").post(url, login).status_code == 403
    assert "Another login has" in boss.post(url, login | {"email": factories.make_customer().email}).text
    boss.post(url, login | {"email": "new@example.com"})
    assert User.objects.get(username="new").is_staff


@pytest.mark.parametrize(("term", "found"), [("K-1", ["K-1"]), ("Ｋ－１", ["K-1"]), ("K-", ["K-1", "K-10"])])
def test_a_whole_id_finds_only_its_own_record(boss, term, found):
    for code in ("K-1", "K-10"):
        factories.make_contract(code=code)
    listed = boss.get(admin_url(Contract, "changelist", q=term)).context["cl"].result_list
    assert sorted(contract.code for contract in listed) == found
