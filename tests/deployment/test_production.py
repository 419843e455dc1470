import secrets
from datetime import date

import environ
import pytest
from django.core.management import CommandError, call_command

from portal.settings.base import EMAIL_BACKEND as WITHOUT_EMAIL_URL
from portal.web.production import BOOT_ERROR, refuse_unsafe_start
from tariffs.models import FuelPrices
from tests.deployment.first_bill import shell
from tests.support.factories import command
from tests.support.services import HOST, free_port

SAFE = {
    "SECRET_KEY": secrets.token_hex(32),
    "SITE_URL": "https://billing.example.com",
    "EMAIL_URL": f"smtp://{HOST}:25",
    "DEFAULT_FROM_EMAIL": "見本電力 <bills@example.com>",
}
UNSAFE = {"DEBUG": "1", "SECRET_KEY": "secret", "ALLOWED_HOSTS": "*", "SITE_URL": "http://example.com"}


@pytest.fixture
def production(settings, db, monkeypatch):
    # The test's own connection must stay open.
    monkeypatch.setattr("django.db.connections.close_all", lambda: None)
    settings.PRODUCTION = settings.PRODUCTION_DECLARED = True
    settings.DEFAULT_FROM_EMAIL = SAFE["DEFAULT_FROM_EMAIL"]
    set_email_url(settings, SAFE["EMAIL_URL"])
    return settings


def set_email_url(settings, url):
    for name, value in environ.Env.email_url_config(url).items():
        setattr(settings, name, value)


def refusals(capfd):
    with pytest.raises(SystemExit):
        refuse_unsafe_start()
    return [line.split()[1] for line in capfd.readouterr().err.splitlines() if line.startswith("- ")]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DEBUG", True),
        ("SECRET_KEY", "short"),
        ("SECRET_KEY", "ab" * 40),
        pytest.param("SECRET_KEY", f"django-insecure-{SAFE['SECRET_KEY']}", id="a project template's key"),
        ("ALLOWED_HOSTS", ["billing.example.com", "*"]),
        ("SITE_URL", "http://billing.example.com"),
        ("SITE_URL", "http://localhost.example.com"),
        ("SITE_URL", "billing.example.com"),
    ],
)
def test_an_unsafe_setting_is_named(production, capfd, name, value):
    setattr(production, name, value)
    assert refusals(capfd) == [name]


@pytest.mark.parametrize(
    "url", ["http://127.0.0.1:8000", "http://localhost", "http://[::1]", SAFE["SITE_URL"]]
)
def test_a_generated_key_and_a_loopback_or_https_address_are_safe(production, caplog, url):
    production.SITE_URL = url
    refuse_unsafe_start()
    assert caplog.messages == []


def test_a_trial_on_loopback_is_warned_until_it_goes_public(production, caplog, capfd):
    production.PRODUCTION_DECLARED, production.SECRET_KEY, production.ALLOWED_HOSTS = False, "short", ["*"]
    refuse_unsafe_start()
    assert len(caplog.messages) == 2
    production.SITE_URL = SAFE["SITE_URL"]
    assert refusals(capfd) == ["SECRET_KEY", "ALLOWED_HOSTS"]


def test_a_weak_old_key_is_refused_since_it_still_signs(production, capfd):
    production.SECRET_KEY_FALLBACKS = ["short"]
    assert refusals(capfd) == ["OLD_SECRET_KEY"]


@pytest.mark.parametrize(
    ("backend", "options", "named"),
    [
        ("no.such.Storage", {}, "no.such.Storage"),
        ("django.core.files.storage.FileSystemStorage", {"bucket_name": "bills"}, "bucket_name"),
    ],
)
def test_a_storage_that_cannot_be_set_up_is_named(production, capfd, backend, options, named):
    production.STORAGES = production.STORAGES | {"default": {"BACKEND": backend, "OPTIONS": options}}
    with pytest.raises(SystemExit):
        refuse_unsafe_start()
    assert named in capfd.readouterr().err.partition("- STORAGE_BACKEND")[2]


@pytest.mark.parametrize(
    "url",
    [
        *(f"{kind}mail://" for kind in ("console", "file", "memory", "dummy")),
        "smtp://mailpit:1025",
        "smtp://mailhog.internal:25",
        "smtp://localhost:1025",
    ],
)
def test_mail_that_reaches_nobody_is_for_loopback_only(production, capfd, url):
    set_email_url(production, url)
    production.DEFAULT_FROM_EMAIL = "meisai@localhost"
    refuse_unsafe_start()
    production.SITE_URL = SAFE["SITE_URL"]
    assert refusals(capfd) == ["EMAIL_URL", "DEFAULT_FROM_EMAIL"]


def test_a_public_site_needs_an_email_url(production, capfd):
    production.SITE_URL, production.EMAIL_BACKEND = SAFE["SITE_URL"], WITHOUT_EMAIL_URL
    assert refusals(capfd) == ["EMAIL_URL"]


@pytest.mark.parametrize(
    ("url", "advice"),
    [
        ("smtps://mail.example.com:465", "smtp+ssl://"),
        ("smtp+tls://mail.example.com:465", "smtp+ssl://"),
        ("smtp://mail.example.com:465", "smtp+ssl://"),
        ("smtp+ssl://mail.example.com:587", "smtp+tls://"),
        ("smtps://mail.example.com:2465?email_use_ssl=1", "both kinds"),
        ("smtp://:25", "no host"),
        ("smtp+tls://user:%E3%81%82@mail.example.com:587", "not ASCII"),
    ],
)
def test_an_email_url_that_cannot_work_is_refused_anywhere(production, capfd, url, advice):
    set_email_url(production, url)
    production.PRODUCTION_DECLARED = False
    with pytest.raises(SystemExit):
        refuse_unsafe_start()
    assert advice in capfd.readouterr().err


@pytest.mark.parametrize(
    "url",
    [
        "smtps://user:secret@mail.example.com:587",
        "smtp+ssl://mail.example.com:465",
        "smtp+ssl://mail.example.com",
        "smtp://user:secret@127.0.0.1:1025",
    ],
)
def test_a_real_mail_server_is_accepted(production, caplog, url):
    set_email_url(production, url)
    production.SITE_URL = SAFE["SITE_URL"]
    refuse_unsafe_start()
    assert caplog.messages == []


@pytest.mark.parametrize(
    "sender",
    ["", "bills", "bills@example", "a@example.com, b@example.com", "請求@example.com", "A <a@example.com>\n"],
)
def test_a_sender_that_is_no_address_is_named(production, capfd, sender):
    production.DEFAULT_FROM_EMAIL = sender
    assert refusals(capfd) == ["DEFAULT_FROM_EMAIL"]


def test_the_sender_is_checked_outside_production_too(settings):
    settings.DEFAULT_FROM_EMAIL = "bills"
    with pytest.raises(CommandError, match="DEFAULT_FROM_EMAIL must be one address"):
        call_command("check", "--tag", "mail")


def test_a_trial_may_not_debug(production, capfd):
    production.PRODUCTION_DECLARED, production.DEBUG = False, True
    assert refusals(capfd) == ["DEBUG"]


def test_the_demo_and_its_data_are_refused(production):
    with pytest.raises(CommandError, match="never in production"):
        command("demo", "--no-serve")
    FuelPrices.objects.create(window_start=date(2040, 1, 1), crude=1, lng=1, coal=1, is_sample=True)
    with pytest.raises(CommandError, match="sample data"):
        command("bill", "--month", "2026-02")
    with pytest.raises(SystemExit):
        refuse_unsafe_start()


@pytest.mark.parametrize(
    "start",
    [
        "gunicorn portal.wsgi --no-control-socket --bind {address}",
        "celery --app portal worker",
        "celery --app portal beat",
    ],
)
def test_no_process_starts_unsafely(installed, tmp_path, start):
    environment = installed | UNSAFE | {"PRODUCTION": "true", "DATA_DIR": str(tmp_path)}
    start = start.format(address=f"{HOST}:{free_port()}")
    output = shell(f"exec {start}", environment, tmp_path, status=BOOT_ERROR)
    assert [name for name in UNSAFE if f"- {name} " not in output] == []
    assert "Traceback" not in output


def test_djangos_deployment_check_is_clean(installed, tmp_path):
    environment = installed | SAFE | {"PRODUCTION": "true", "DATA_DIR": str(tmp_path)}
    check = "meisai check --deploy --fail-level WARNING"
    assert "no issues" in shell(check, environment, tmp_path)
    assert "wildcard" in shell(check, environment | {"ALLOWED_HOSTS": "*"}, tmp_path, status=1)


def test_health_needs_no_login_known_host_or_https(client, db, settings):
    settings.SECURE_SSL_REDIRECT = True
    response = client.get("/healthz", headers={"Host": "balancer.example"})
    assert response.json() == {"status": "ok", "database": "ok", "broker": "embedded"}
    assert "no-store" in response["Cache-Control"]
    assert client.post("/healthz").status_code == 405
