import io
import re

import pytest
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client
from django.utils import timezone

from portal.api.tokens import make_customer_token
from portal.staff.core.components import admin_url
from tests.portal.customer.records import PASSWORD, give_password
from tests.support.factories import make_customer

NEW = "another sample passphrase"
TWICE = {"password1": NEW, "password2": NEW}
WARNING, REVOKED = "API tokens (1).", "API tokens revoked: 1."
CHANGES = {
    "/accounts/password/change/": {"oldpassword": PASSWORD, **TWICE},
    "/admin/password_change/": {"old_password": PASSWORD, "new_password1": NEW, "new_password2": NEW},
}


def token_of(user):
    return make_customer_token(owner=user, name="<b>App</b>", expires_on=None, now=timezone.now())


def works(token):
    return Client().get("/api/v1/contracts", headers={"Authorization": f"Bearer {token}"}).status_code == 200


@pytest.fixture
def user(db):
    return give_password(make_customer().user)


def test_a_reset_by_mail_says_that_it_revokes_and_does(client, user, staff, mailoutbox):
    token, others = token_of(user), token_of(staff)
    client.post("/accounts/password/reset/", {"email": user.email})
    form = client.get(re.search(r"/accounts/\S+", mailoutbox[0].body)[0])["Location"]
    assert WARNING in client.post(form, {"password1": NEW, "password2": "mistyped"}).text
    assert works(token)
    assert REVOKED in client.post(form, TWICE, follow=True).text
    assert (works(token), works(others)) == (False, True)


def test_a_reset_by_staff_revokes_even_while_the_login_is_inactive(client, user, staff):
    token, others = token_of(user), token_of(staff)
    User.objects.filter(pk=user.pk).update(is_active=False)
    client.force_login(staff)
    page = admin_url(User, "password_change", user.pk)
    shown = client.get(page).text
    assert WARNING in shown
    assert "&lt;b&gt;App" in shown
    assert REVOKED in client.post(page, TWICE, follow=True).text
    User.objects.update(is_active=True)
    assert (works(token), works(others)) == (False, True)


def test_a_reset_by_command_revokes(staff, monkeypatch):
    token, said = token_of(staff), io.StringIO()
    monkeypatch.setattr("getpass.getpass", lambda prompt: NEW)
    call_command("changepassword", staff.username, stdout=io.StringIO(), stderr=said)
    assert (said.getvalue(), works(token)) == (f"{REVOKED}\n", False)
    assert User.objects.get(pk=staff.pk).check_password(NEW)


@pytest.mark.parametrize("page", CHANGES)
@pytest.mark.parametrize(
    ("choice", "said"), [({}, "API tokens that still work: 1."), ({"revoke_tokens": "on"}, REVOKED)]
)
def test_a_change_offers_to_revoke_and_says_what_it_did(client, staff, page, choice, said):
    client.force_login(staff)
    assert "revoke_tokens" not in client.get(page).text
    token = token_of(staff)
    shown = client.get(page).text
    assert "Your API tokens (1) keep working" in shown
    assert 'name="revoke_tokens"' in shown
    assert said in client.post(page, CHANGES[page] | choice, follow=True).text
    assert works(token) == (not choice)
    assert get_user(client).check_password(NEW)


def test_the_back_offices_page_is_for_staff_only(client, user):
    client.force_login(user)
    assert client.get("/admin/password_change/")["Location"].startswith("/admin/login/")
