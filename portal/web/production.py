"""What production refuses to run with. docs/operations/deployment.md gives the rule."""

import logging
import sys
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.core import checks
from django.core.exceptions import ImproperlyConfigured
from django.core.files.storage import storages
from django.db import DatabaseError, connections
from django.utils import translation

from billing.statements.mail.configuration import mail_setting_faults
from common.errors import Refusal
from common.hosts import is_loopback
from tariffs.models import FuelPrices

# After any other status, gunicorn would start the worker again for ever.
BOOT_ERROR = 3

logger = logging.getLogger(__name__)


def refuse_unsafe_start(**signal: object) -> None:
    """End a web, worker or beat process that is not fit for production, naming every cause."""
    if not settings.PRODUCTION:
        return
    with translation.override("en"):
        faults = _unsafe_settings()
        if _is_trial() and not settings.DEBUG:
            for fault in faults:
                logger.warning("Allowed only while SITE_URL is on loopback: %s", str(fault))
            faults = []
        faults += mail_setting_faults()
        try:
            # A database that is down or not yet set up is for /healthz to report.
            with suppress(DatabaseError):
                refuse_demo_data()
        except Refusal as refusal:
            faults.append(refusal)
        finally:
            connections.close_all()
        if faults:
            # Celery has taken over sys.stderr by now.
            print("Meisai will not start in production:", *faults, sep="\n- ", file=sys.__stderr__)
            sys.exit(BOOT_ERROR)


def refuse_demo_data() -> None:
    """Refuse sample data in production, judged by the database, which may have been copied."""
    if settings.PRODUCTION and FuelPrices.objects.filter(is_sample=True).exists():
        raise Refusal("This database holds the demo's sample data. Give production a database of its own.")


def check_settings(**options: object) -> list[checks.Error]:
    """Report unsafe settings to `check --deploy`."""
    with translation.override("en"):
        return [checks.Error(str(fault), id="meisai.E001") for fault in _unsafe_settings()]


def check_mail_settings(**options: object) -> list[checks.Error]:
    """Report unfit mail settings to `check` and `runserver`, in production or not."""
    with translation.override("en"):
        return [checks.Error(str(fault), id="meisai.E002") for fault in mail_setting_faults()]


def _unsafe_settings() -> list[Refusal]:
    faults = []
    if settings.DEBUG:
        faults.append(Refusal("DEBUG is on. Its error pages show settings and customers' data."))
    if _is_weak(settings.SECRET_KEY):
        faults.append(Refusal("SECRET_KEY is weak. Use 50 or more random characters: openssl rand -hex 32"))
    if any(map(_is_weak, settings.SECRET_KEY_FALLBACKS)):
        faults.append(Refusal("OLD_SECRET_KEY is weak. Remove it once init has run."))
    try:
        storages["default"]
    except (ImproperlyConfigured, TypeError) as error:
        faults.append(Refusal("STORAGE_BACKEND or STORAGE_OPTIONS is wrong: {reason}", reason=error))
    if "*" in settings.ALLOWED_HOSTS:
        faults.append(Refusal("ALLOWED_HOSTS has a wildcard. List the host names instead."))
    if not _is_on_loopback() and urlsplit(settings.SITE_URL).scheme != "https":
        faults.append(Refusal("SITE_URL is public, so it must begin with https://."))
    return faults


def _is_weak(key: str) -> bool:
    """Whether a secret key would fail Django's own deployment check."""
    return len(key) < 50 or len(set(key)) < 5 or key.startswith("django-insecure-")


def _is_trial() -> bool:
    """Whether production is only implied by DATABASE_URL, and SITE_URL is on loopback."""
    return not settings.PRODUCTION_DECLARED and _is_on_loopback()


def _is_on_loopback() -> bool:
    return is_loopback(urlsplit(settings.SITE_URL).hostname)
