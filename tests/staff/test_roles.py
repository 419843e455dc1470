"""Every route of the back office, tried by each standard role."""

import re
from datetime import date

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.contracts.models import Contract
from portal.staff.components import admin_url
from portal.staff.roles import ROLES, update_roles
from tariffs.models import Plan
from tests.receivables.money import ACCOUNT, pay
from tests.staff.conftest import add_one_of_everything, logged_in

NAME = "Private Person"
CARD = "7600123456789012"
MONTHLY_FIGURES = {"fuelprices", "publishedfuelunit", "levy", "governmentdiscount"}
LOOKING = {"changelist", "change", "history"}


def staff_in(role):
    update_roles()
    user = User.objects.create_user(role, is_staff=True)
    user.groups.add(Group.objects.get(name=ROLES[role].name))
    return logged_in(user)


@pytest.fixture
def routes(db):
    """(options of the model, name of the page, address), on the newest record where one is needed."""
    pay(add_one_of_everything(name=NAME), 1000)
    contract = Contract.objects.latest("pk")
    changes = [["nanaco", None, CARD], ["account_number", None, ACCOUNT["account_number"]]]
    Contract.objects.update(**ACCOUNT)
    contract.events.create(kind="amended", changes=changes, recorded_at="2026-01-10T00:00Z")
    found = []
    for model, model_admin in admin.site._registry.items():
        opts, record = model._meta, model._default_manager.order_by("pk").last()
        for route in model_admin.get_urls():
            tail = re.sub("<[^>]+>", str(record.pk if record else 1), str(route.pattern))
            page = (route.name or "change").removeprefix(f"{opts.app_label}_{opts.model_name}_")
            found.append((opts, page, admin_url(model, "changelist") + tail))
    return found


def may_change(role, opts):
    if opts.app_label == "auth" or opts.model_name in ("issuer", "consignor"):
        return False
    if role == "editor":
        return opts.app_label == "tariffs" or opts.model_name == "notice"
    return role == "clerk" and (opts.app_label != "tariffs" or opts.model_name in MONTHLY_FIGURES)


def may_look(role, opts):
    return may_change(role, opts) if role == "editor" else opts.app_label != "auth"


@pytest.mark.parametrize("role", ROLES)
def test_a_role_opens_its_own_pages_and_no_others(routes, boss, role):
    client, wrong = staff_in(role), []
    for opts, page, url in routes:
        status = client.get(url, follow=True).status_code
        looking = page in LOOKING or (opts.model_name == "invoice" and page in ("pdf", "export"))
        allowed = may_look(role, opts) if looking else may_change(role, opts)
        if page == "announce" and opts.app_label == "tariffs":
            allowed = role != "support"
        # What the role is refused, a superuser may be refused too: nobody deletes an invoice.
        if (status == 200) != allowed and (status == 200 or boss.get(url, follow=True).status_code == 200):
            wrong.append((url, status))
    assert wrong == []


def test_support_changes_nothing_and_sees_no_full_number(routes):
    client = staff_in("support")
    for _opts, _page, url in routes:
        with CaptureQueriesContext(connection) as queries:
            shown = client.get(url).content + client.post(url, {"post": "yes", "reason": "x"}).content
        assert not re.search(f"{CARD}|{ACCOUNT['account_number']}|>0000001<".encode(), shown), url
        written = [query["sql"] for query in queries if re.match("INSERT|UPDATE|DELETE", query["sql"])]
        # Opening a PDF stores it, if it has not been rendered yet.
        assert [sql for sql in written if not re.search("django_session|statementfile", sql)] == [], url
    assert not client.get(admin_url(Contract, "changelist", q=CARD)).context["cl"].result_count


def test_an_editor_sees_no_customer(routes):
    Plan.objects.update(withdrawn_from=date(2030, 1, 1))
    client, customers = staff_in("editor"), set(Contract.objects.values_list("customer__code", flat=True))
    plans = [admin_url(plan, "change", plan.pk) for plan in Plan.objects.all()]
    for url in ["/admin/", *plans, *(url for _opts, _page, url in routes)]:
        page = client.get(url, follow=True).text
        assert not [code for code in customers if f">{code} " in page], url


def test_updating_restores_the_roles_and_leaves_other_groups(db):
    staff_in("support")
    standard, own = Group.objects.get(name=ROLES["support"].name), Group.objects.create(name="Night desk")
    extra = Permission.objects.get(codename="change_contract")
    for group in (standard, own):
        group.permissions.add(extra)
    update_roles()
    assert list(extra.group_set.all()) == [own]
    assert standard.user_set.count() == 1
