import time

import pytest
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from django.contrib.auth import get_user
from django.test import Client

from portal.accounts.second_factor import has_second_factor
from portal.staff.core.components import admin_url
from tests.portal.customer.records import PASSWORD, give_password
from tests.support.factories import command, make_customer


def code_of(secret):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30))


def give_second_factor(user):
    secret = generate_totp_secret()
    TOTP.activate(give_password(user), secret)
    return secret


def set_up(client):
    """Returns the recovery codes."""
    assert client.get("/accounts/2fa/on/")["Location"].startswith("/accounts/reauthenticate/")
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    secret = client.get("/accounts/2fa/on/").context["form"].secret
    return client.post("/accounts/2fa/on/", {"code": code_of(secret)}, follow=True).context["unused_codes"]


def test_a_customer_sets_it_up_and_each_recovery_code_works_once(client):
    user = give_password(make_customer().user)
    client.force_login(user)
    code = set_up(client)[0]
    for works in (True, False):
        client.post("/accounts/logout/")
        client.post("/accounts/login/", {"login": user.email, "password": PASSWORD})
        assert get_user(client).is_anonymous
        client.post("/accounts/2fa/code/", {"code": code})
        assert get_user(client).is_authenticated == works


@pytest.mark.parametrize("production", [False, True])
def test_the_admins_login_asks_for_the_code(client, admin_user, settings, production):
    settings.PRODUCTION = production
    secret = give_second_factor(admin_user)
    login = {"username": admin_user.username, "password": PASSWORD}
    assert client.post("/admin/login/?next=/admin/auth/user/", login)["Location"] == "/accounts/2fa/code/"
    assert "The code is not correct" in client.post("/accounts/2fa/code/", {"code": "wrong"}).text
    assert get_user(client).is_anonymous
    assert client.post("/accounts/2fa/code/", {"code": code_of(secret)})["Location"] == "/admin/auth/user/"
    assert client.get("/admin/auth/user/").status_code == 200


@pytest.mark.parametrize("path", ["/admin/", "/accounts/2fa/recovery/"])
def test_a_staff_session_that_gave_no_code_is_ended(client, admin_user, path):
    give_second_factor(admin_user)
    client.force_login(admin_user)
    assert client.get(path)["Location"].startswith("/admin/login/")
    assert get_user(client).is_anonymous


def test_in_production_staff_are_led_to_set_it_up(client, admin_user, settings):
    client.force_login(give_password(admin_user))
    assert client.get("/admin/").status_code == 200
    settings.PRODUCTION = True
    assert client.post("/admin/auth/group/add/", {"name": "x"})["Location"] == "/accounts/2fa/"
    set_up(client)
    assert client.get("/admin/").status_code == 200


def test_staff_reset_a_lost_one_and_its_owner_is_told(admin_client, mailoutbox, as_if_committed):
    customer = make_customer()
    give_second_factor(customer.user)
    admin_client.post(admin_url(customer, "reset_second_factor", customer.pk), {"checked": "By telephone"})
    assert [mail.to for mail in mailoutbox] == [[customer.email]]
    visitor = Client()
    visitor.post("/accounts/login/", {"login": customer.email, "password": PASSWORD})
    assert get_user(visitor) == customer.user


def test_the_last_superuser_is_let_back_in_by_a_command(admin_user):
    give_second_factor(admin_user)
    command("reset_second_factor", admin_user.username)
    assert not has_second_factor(admin_user)
