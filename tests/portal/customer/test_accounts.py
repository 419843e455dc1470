import re
from smtplib import SMTPException

import pytest
from django.contrib.auth import get_user
from django.core.mail import EmailMessage
from django.test import Client

from tests.portal.customer.records import PASSWORD, give_password
from tests.support.factories import make_customer, make_issuer

EMAIL = "hanako@example.com"
LOGIN = "/accounts/login/"
RESET = "/accounts/password/reset/"


@pytest.fixture
def user(db):
    return make_customer(email=EMAIL).user


def log_in(client, email=EMAIL, password=PASSWORD, **options):
    return client.post(LOGIN, {"login": email, "password": password}, **options)


def refusal(response):
    return response.context["form"].non_field_errors()


@pytest.mark.parametrize("typed", [EMAIL, " Hanako@EXAMPLE.com "])
def test_logging_in_and_out(client, user, typed):
    give_password(user)
    assert log_in(client, typed)["Location"] == "/"
    client.get("/accounts/logout/")
    assert get_user(client) == user
    assert client.post("/accounts/logout/")["Location"] == LOGIN
    assert get_user(client).is_anonymous


@pytest.mark.parametrize("field", ["email", "username"])
def test_scripts_can_log_in_by_address(client, user, field):
    give_password(user)
    assert client.login(**{field: EMAIL}, password=PASSWORD)


def test_staff_log_in_to_the_admin_by_username(client, admin_user):
    give_password(admin_user)
    client.post("/admin/login/", {"username": admin_user.username, "password": PASSWORD})
    assert get_user(client) == admin_user


def test_the_admins_login_is_rate_limited(client, settings):
    settings.ACCOUNT_RATE_LIMITS = {"login": "2/m/ip"}
    statuses = [
        client.post("/admin/login/", {"username": "a", "password": "b"}).status_code for _ in range(3)
    ]
    assert statuses == [200, 200, 429]


def test_a_suspended_login_is_told_so(client, user):
    user.is_active = False
    give_password(user)
    assert "This login is suspended" in log_in(client, follow=True).text
    assert get_user(client).is_anonymous


def test_a_failed_login_does_not_tell_which_addresses_exist(client, user):
    without_password = refusal(log_in(client))
    give_password(user)
    wrong, unknown = refusal(log_in(client, password="wrong")), refusal(log_in(client, "nobody@example.com"))
    assert without_password == wrong == unknown == ["The e-mail address or the password is not correct."]


def test_five_failures_lock_an_address_whichever_host_name_is_used(client, user):
    give_password(user)
    for _ in range(5):
        log_in(client, password="wrong", headers={"host": "localhost"})
    assert "Too many attempts" in refusal(log_in(client, headers={"host": "127.0.0.1"}))[0]


def test_first_access_is_by_a_mailed_link_that_works_once(client, user, mailoutbox, settings):
    settings.SITE_URL = "https://bills.example.com"
    client.post(RESET, {"email": EMAIL.upper()}, headers={"host": "localhost"})
    [mail] = mailoutbox
    assert mail.to == [EMAIL]
    [path] = re.findall(r"^https://bills\.example\.com(/\S+)$", mail.body, re.MULTILINE)
    form = client.get(path)["Location"]
    assert client.post(form, {"password1": "12345678", "password2": "12345678"}).context["form"].errors
    done = client.post(form, {"password1": PASSWORD, "password2": PASSWORD}, follow=True)
    assert "Your password is set" in done.text
    assert "already been used" in client.get(path, follow=True).text
    assert log_in(client)["Location"] == "/"


def test_the_mail_is_japanese_and_names_the_issuer_as_written(user, mailoutbox):
    issuer = make_issuer()
    issuer.name = "見本&\n電力"
    issuer.save()
    Client().post(RESET, {"email": EMAIL})
    assert mailoutbox[0].subject == "[見本& 電力] パスワード設定のご案内"
    assert "有効期限は24時間" in mailoutbox[0].body


def test_reset_answers_alike_for_any_address_even_when_mail_fails(
    client, user, mailoutbox, monkeypatch, caplog
):
    def fail(message):
        raise SMTPException

    answers = [client.post(RESET, {"email": email}) for email in (EMAIL, "nobody@example.com")]
    monkeypatch.setattr(EmailMessage, "send", fail)
    answers.append(client.post(RESET, {"email": EMAIL}))
    assert {answer["Location"] for answer in answers} == {f"{RESET}done/"}
    assert [mail.to for mail in mailoutbox] == [[EMAIL]]
    assert "could not be sent" in caplog.text


@pytest.mark.parametrize("email", [EMAIL, "nobody@example.com"])
def test_reset_is_rate_limited(client, user, email):
    answers = [client.post(RESET, {"email": email}) for _ in range(6)]
    assert [answer.status_code for answer in answers] == [302] * 5 + [429]
    assert "Please wait a while" in answers[-1].text


def test_changing_the_password_needs_the_old_one(client, user):
    client.force_login(give_password(user))
    new = {"password1": "another passphrase", "password2": "another passphrase"}
    assert client.post("/accounts/password/change/", {"oldpassword": "wrong", **new}).context["form"].errors
    done = client.post("/accounts/password/change/", {"oldpassword": PASSWORD, **new}, follow=True)
    assert "Your password has been saved" in done.text
    assert Client().login(email=EMAIL, password="another passphrase")


def test_a_login_without_a_password_is_offered_the_mail(client, user):
    client.force_login(user)
    assert client.get("/accounts/password/change/", follow=True).request["PATH_INFO"] == RESET


@pytest.mark.parametrize("path", ["/accounts/signup/", "/accounts/email/"])
def test_allauths_other_pages_are_not_offered(client, user, path):
    client.force_login(user)
    assert client.get(path).status_code == 404


@pytest.mark.parametrize("email", ["a..b@example.jp", ".a.@example.jp"])
def test_an_old_mobile_address_sets_a_password_and_logs_in(
    client, db, email, mailoutbox, django_capture_on_commit_callbacks
):
    user = make_customer(email=email).user
    with django_capture_on_commit_callbacks(execute=True):
        client.post(RESET, {"email": email})
    link = re.search(r"/accounts/password/reset/key/\S+", mailoutbox[0].body)[0]
    client.post(client.get(link).url, {"password1": PASSWORD, "password2": PASSWORD})
    client.logout()

    log_in(client, email)

    assert get_user(client) == user
