"""Every route of the back office, tried by each standard role."""

import re
from datetime import date

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission, User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.contracts.models import Contract, Customer
from billing.notices.models import CustomerRequest
from portal.api.models import ApiToken
from portal.staff.core.components import admin_url
from portal.staff.users.roles import ROLES, update_roles
from tariffs.models import Plan
from tests.portal.staff.conftest import add_one_of_everything, logged_in
from tests.support.money import ACCOUNT, pay

CARD = "7600123456789012"
# The last is the consignor's.
NUMBERS = [CARD, ACCOUNT["account_number"], ">0000001<"]
MONTHLY_FIGURES = {
    "fuelprices",
    "publishedfuelunit",
    "adjustmentunit",
    "spotday",
    "levy",
    "governmentdiscount",
}
SUPERUSERS_APPS = {"auth", ApiToken._meta.app_label}
LOOKING = {"changelist", "change", "history"}
REPORTS = {
    "paper": ("pdf",),
    "invoice": ("pdf", "export"),
    "planversion": ("export",),
    "receivable": ("export",),
    "closedmonth": ("report", "ageing"),
}


def staff_in(role):
    update_roles()
    user = User.objects.create_user(role, is_staff=True)
    user.groups.add(Group.objects.get(name=ROLES[role].name))
    return logged_in(user)


@pytest.fixture
def routes(db):
    """(options of the model, name of the page, address), on the newest record where one is needed."""
    pay(add_one_of_everything(), 1000)
    contract = Contract.objects.latest("pk")
    changes = [["nanaco", None, CARD], ["account_number", None, ACCOUNT["account_number"]]]
    Contract.objects.update(**ACCOUNT)
    contract.events.create(kind="amended", changes=changes, recorded_at="2026-01-10T00:00Z")
    Plan.objects.update(withdrawn_from=date(2031, 1, 1))
    plan = contract.conditions.get().plan
    # The sample request names a draft plan, which no customer could ask for.
    CustomerRequest.objects.update(plan=plan)
    found = [(Plan._meta, "change", admin_url(plan, "change", plan.pk))]
    for model, model_admin in admin.site._registry.items():
        opts, record = model._meta, model._default_manager.order_by("pk").last()
        # The one without a name only redirects to the record's page.
        for route in filter(lambda route: route.name, model_admin.get_urls()):
            tail = re.sub("<[^>]+>", str(record.pk if record else 1), str(route.pattern))
            page = route.name.removeprefix(f"{opts.app_label}_{opts.model_name}_")
            found.append((opts, page, admin_url(model, "changelist") + tail))
    return found


def may_change(role, opts):
    if opts.app_label in SUPERUSERS_APPS or opts.model_name in ("issuer", "consignor", "collectionagent"):
        return False
    if role == "editor":
        return opts.app_label == "tariffs" or opts.model_name == "notice"
    return role == "clerk" and (opts.app_label != "tariffs" or opts.model_name in MONTHLY_FIGURES)


def may_look(role, opts):
    return may_change(role, opts) if role == "editor" else opts.app_label not in SUPERUSERS_APPS


def opens(response, url):
    """A record that does not exist leads to the home page."""
    return response.status_code == 200 and (url == "/admin/" or response.request["PATH_INFO"] != "/admin/")


def may_open(role, opts, page):
    if opts.model_name == "upload":
        # Each sees only the kinds of file that they may import, and the sample upload is of usage.
        return role == "clerk" or (role == "editor" and page in ("changelist", "fuel_prices", "spot_prices"))
    if page in LOOKING or page in REPORTS.get(opts.model_name, ()):
        return may_look(role, opts)
    if page.startswith("announce"):
        return role != "support"
    return may_change(role, opts)


@pytest.mark.parametrize("role", ROLES)
def test_a_role_opens_its_own_pages_and_sees_only_what_it_needs(routes, boss, role):
    client, wrong = staff_in(role), []
    codes = Customer.objects.values_list("code", flat=True)
    hidden = {"editor": [*NUMBERS, *(f">{code} " for code in codes)], "clerk": NUMBERS, "support": NUMBERS}
    for opts, page, url in [(Plan._meta, "changelist", "/admin/"), *routes]:
        response = client.get(url, follow=True)
        opened = opens(response, url)
        # What a role may do can still be closed to everyone: nobody deletes an invoice.
        if opened != may_open(role, opts, page) and (opened or opens(boss.get(url, follow=True), url)):
            wrong.append((url, response.status_code))
        works_with_it = page == "change" and opts.model_name in ("contract", "debitapplication")
        if not (role == "clerk" and (page == "download" or works_with_it)):
            shown = response.getvalue()
            wrong += [(url, text) for text in hidden[role] if text.encode() in shown]
    assert not wrong, "\n".join(map(str, wrong))


def test_support_changes_nothing_and_cannot_search_by_number(routes):
    client = staff_in("support")
    for _opts, page, url in routes:
        if page not in ("changelist", "history", "pdf"):
            with CaptureQueriesContext(connection) as queries:
                client.post(url, {"post": "yes", "reason": "Sample"})
            assert not [query for query in queries if re.match("INSERT|UPDATE|DELETE", query["sql"])], url
    assert not client.get(admin_url(Contract, "changelist", q=CARD)).context["cl"].result_count


def test_updating_restores_the_roles_and_leaves_other_groups(db):
    staff_in("support")
    standard, own = Group.objects.get(name=ROLES["support"].name), Group.objects.create(name="Night desk")
    extra = Permission.objects.get(codename="change_user")
    for group in (standard, own):
        group.permissions.add(extra)
    update_roles()
    assert list(extra.group_set.all()) == [own]
    assert standard.user_set.count() == 1
