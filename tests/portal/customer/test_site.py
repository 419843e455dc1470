import runpy

import pytest
from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.test import Client

from portal.customer.views import invoices
from portal.settings import base, tasks, web
from tests.support.factories import make_issuer

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("path", ["/accounts/login/", "/admin/login/"])
def test_the_site_is_japanese_until_the_switch_is_used(path):
    client = Client(headers={"accept-language": "en-US"})
    assert '<html lang="ja"' in client.get(path).text
    assert '<html lang="en"' in client.get("/language/en/", {"next": path}, follow=True).text
    assert '<html lang="ja"' in client.get("/language/ja/", {"next": path}, follow=True).text


def test_a_language_that_is_not_offered_is_not_used(client, settings):
    assert client.get("/language/fr/").status_code == 404
    client.cookies[settings.LANGUAGE_COOKIE_NAME] = "fr"
    assert client.get("/accounts/login/")["Content-Language"] == "ja"


@pytest.mark.parametrize("back", ["", "https://example.com/", "//example.com/", "invoices"])
def test_the_switch_returns_only_to_this_site(client, back):
    assert client.get("/language/en/", {"next": back})["Location"] == "/"


def test_only_the_admin_may_use_inline_code(client):
    customer, staff = (
        client.get(path)["Content-Security-Policy"] for path in ("/accounts/login/", "/admin/login/")
    )
    assert customer.startswith("default-src 'self';")
    assert "unsafe" not in customer
    assert "'unsafe-inline'" in staff


def test_the_site_takes_the_issuers_name(client):
    name = make_issuer().name
    assert f"<span>{name}</span>" in client.get("/accounts/login/").text


def test_there_is_a_favicon(client):
    response = client.get("/favicon.ico", follow=True)
    assert response.getvalue().startswith(b"<svg")


@pytest.mark.parametrize(
    ("error", "status", "title"),
    [
        (SuspiciousOperation, 400, "We cannot handle that request"),
        (PermissionDenied, 403, "You cannot open this page"),
        (RuntimeError, 500, "Something went wrong on our side"),
    ],
)
def test_errors_have_pages_of_their_own(owner, monkeypatch, error, status, title):
    def fail(user):
        raise error

    monkeypatch.setattr(invoices, "contracts_of", fail)
    owner.raise_request_exception = False
    response = owner.get("/invoices/")
    assert response.status_code == status
    assert f"<h1>{title}</h1>" in response.text


def test_a_stale_form_is_explained():
    response = Client(enforce_csrf_checks=True).post("/accounts/login/")
    assert response.status_code == 403
    assert "画面の有効期限が切れました" in response.text


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_https_settings_follow_the_site_url(monkeypatch, scheme):
    monkeypatch.setattr(base, "SITE_URL", f"{scheme}://bills.example.com")
    loaded = runpy.run_path(web.__file__)
    for name in (
        "SESSION_COOKIE_SECURE",
        "CSRF_COOKIE_SECURE",
        "SECURE_SSL_REDIRECT",
        "SECURE_HSTS_SECONDS",
        "SECURE_PROXY_SSL_HEADER",
    ):
        assert bool(loaded[name]) == (scheme == "https"), name


@pytest.mark.parametrize(("url", "backend"), [("", "FileBasedCache"), ("redis://localhost/0", "RedisCache")])
def test_processes_share_the_cache(monkeypatch, url, backend):
    monkeypatch.setattr(tasks, "REDIS_URL", url)
    assert runpy.run_path(web.__file__)["CACHES"]["default"]["BACKEND"].endswith(backend)
