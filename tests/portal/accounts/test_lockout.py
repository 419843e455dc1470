import time

import pytest
from django.contrib.auth import get_user
from django.contrib.auth.models import User

from tests.portal.customer.records import PASSWORD, give_password
from tests.portal.customer.test_second_factor import code_of, give_second_factor
from tests.support.factories import make_customer

LOCKED = "Too many attempts"


def at_admin(client, name="Hanako", password=PASSWORD, **request):
    return client.post("/admin/login/", {"username": name, "password": password}, **request)


def at_portal(client, name="hanako@example.com", password=PASSWORD):
    return client.post("/accounts/login/", {"login": name, "password": password})


def test_both_pages_and_every_spelling_share_one_count(client, staff):
    for number, name in enumerate(["Hanako", "HANAKO", " ｈａｎａｋｏ", "Hanako@Example.com"], 1):
        assert LOCKED not in at_admin(client, name, "wrong", REMOTE_ADDR=f"127.0.0.{number}").text
    assert LOCKED not in at_portal(client, "HANAKO@example.com", "wrong").text
    for answer in (at_admin(client), at_admin(client, staff.email), at_portal(client)):
        assert LOCKED in answer.text
    assert get_user(client).is_anonymous


@pytest.mark.parametrize("name", ["no-address", "nobody"])
def test_a_login_without_an_address_and_an_unknown_name_lock_alike(client, staff, name):
    User.objects.create_superuser("no-address", "", PASSWORD)
    locked = [LOCKED in at_admin(client, name, "wrong").text for _ in range(6)]
    assert locked == [False] * 5 + [True]
    at_admin(client)
    assert get_user(client) == staff


def test_right_passwords_do_not_count_and_the_lock_lasts_five_minutes(client, staff, monkeypatch):
    for _ in range(5):
        assert at_admin(client).status_code == 302
        client.post("/admin/logout/")
        at_admin(client, password="wrong")
    assert LOCKED in at_admin(client).text
    later = time.time() + 301
    monkeypatch.setattr("time.time", lambda: later)
    assert at_admin(client).status_code == 302


def test_wrong_codes_count_for_the_account_whichever_page_took_the_password(client, staff):
    secret = give_second_factor(staff)
    for log_in in (at_admin, at_portal, at_admin, at_portal, at_admin):
        log_in(client)
        assert "The code is not correct" in client.post("/accounts/2fa/code/", {"code": "wrong"}).text
    at_admin(client)
    assert LOCKED in client.post("/accounts/2fa/code/", {"code": code_of(secret)}).text
    assert get_user(client).is_anonymous


def test_customers_and_inactive_staff_stay_out(client, staff):
    User.objects.update(is_active=False)
    for name in (give_password(make_customer().user).email, staff.username, staff.email):
        assert at_admin(client, name).context["form"].errors
    assert get_user(client).is_anonymous
