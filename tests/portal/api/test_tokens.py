import re
from datetime import timedelta

import pytest
from django.contrib.admin.models import LogEntry
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.urls import reverse
from django.utils import timezone

from portal.api.models import ApiToken
from portal.api.tokens import MOST_FOR_A_CUSTOMER
from portal.staff.core.components import admin_url
from tests.portal.api.conftest import customer_client, make_clerk, staff_secret
from tests.portal.api.described import DescribedClient
from tests.portal.staff.conftest import errors_of, logged_in
from tests.support.factories import command, make_customer

SECRET = re.compile(r"meisai_[0-9a-f]{64}")


def status_with(secret):
    return DescribedClient(secret).get("/plans").status_code


def test_staff_make_a_token_see_it_once_and_revoke_it(admin_user):
    staff = logged_in(admin_user)
    made = staff.post(admin_url(ApiToken, "make"), {"name": "CRM", "scopes": ["plans:read"]})
    (secret,), token = SECRET.findall(made.text), ApiToken.objects.get()
    assert status_with(secret) == 200
    kept = [*ApiToken.objects.values(), *LogEntry.objects.values(), dict(staff.session), staff.cookies]
    assert secret not in str(kept) + staff.get(admin_url(ApiToken, "change", token.pk)).text
    staff.post(admin_url(ApiToken, "revoke", token.pk))
    assert status_with(secret) == 401


def test_staff_cannot_give_what_they_lack_or_a_past_expiry(db):
    staff, page = logged_in(make_clerk("add_apitoken", "view_plan")), admin_url(ApiToken, "make")
    assert set(errors_of(staff.post(page, {"name": "CRM", "scopes": ["invoices:read"]}))) == {"scopes"}
    expired = {"name": "CRM", "scopes": ["quotes"], "expires_on": timezone.localdate()}
    assert set(errors_of(staff.post(page, expired))) == {"expires_on"}
    assert not ApiToken.objects.exists()


def test_a_token_loses_what_its_owner_loses(db):
    clerk = make_clerk("view_plan")
    secret = staff_secret(clerk, ["plans:read"])
    assert status_with(secret) == 200
    clerk.user_permissions.clear()
    assert status_with(secret) == 403


@pytest.mark.parametrize("lost", ["is_active", "is_staff"])
def test_a_token_dies_with_its_owners_login(api, lost):
    User.objects.update(**{lost: False})
    assert api.get("/plans").status_code == 401


def test_a_token_stops_on_its_day(admin_user, clock):
    secret = staff_secret(admin_user, expires_on=timezone.localdate() + timedelta(days=1))
    assert status_with(secret) == 200
    clock(timedelta(days=1))
    assert status_with(secret) == 401


def test_use_is_recorded_only_now_and_then(api, clock):
    def last_use_after(minutes):
        clock(timedelta(minutes=minutes))
        api.get("/plans")
        return ApiToken.objects.get().last_used_at

    first = last_use_after(0)
    assert (last_use_after(4), last_use_after(1)) == (first, first + timedelta(minutes=5))


def test_the_command_prints_only_the_token(db):
    make_clerk("view_plan")
    make = ["create_api_token", "--name", "Script", "--user"]
    assert status_with(command(*make, "Clerk@example.com", "--scope", "plans:read").removesuffix("\n")) == 200
    with pytest.raises(CommandError, match="more than its owner may: usage:write"):
        command(*make, "clerk", "--scope", "quotes", "usage:write")
    with pytest.raises(CommandError, match="member of staff"):
        command(*make, make_customer().email, "--scope", "quotes")


def test_a_customer_makes_a_token_sees_it_once_and_revokes_it(db):
    owner, page = logged_in(make_customer().user), reverse("api_tokens")
    (secret,) = SECRET.findall(owner.post(page, {"name": "<b>家計簿</b>", "days": 30}).text)
    token = ApiToken.objects.get()
    assert (status_with(secret), token.expires_on) == (200, timezone.localdate() + timedelta(days=30))
    later = owner.get(page).text
    assert "&lt;b&gt;家計簿" in later
    assert secret not in later
    revoke, other = reverse("revoke_api_token", args=[token.pk]), logged_in(make_customer().user)
    assert "家計簿" not in other.get(page).text
    assert (other.post(revoke).status_code, status_with(secret)) == (404, 200)
    assert (owner.post(revoke).status_code, status_with(secret)) == (302, 401)


def test_a_customer_has_only_so_many(db):
    customer = make_customer()
    for _ in range(MOST_FOR_A_CUSTOMER):
        customer_client(customer)
    response = logged_in(customer.user).post(reverse("api_tokens"), {"name": "One more", "days": 0})
    assert "Revoke one first" in response.text
    assert ApiToken.objects.count() == MOST_FOR_A_CUSTOMER
