"""Start-up: installing the translator, filtering logs, setting up connections, and the production checks."""

from celery.signals import beat_init, worker_init
from django.apps import AppConfig
from django.core import checks
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.signals import connection_created
from django.utils import dateformat, translation

from common.translation import Translator


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        from portal.web import logs, production

        Translator.gettext, Translator.pgettext = translation.gettext, translation.pgettext
        Translator.language, Translator.format_date = translation.get_language, dateformat.format
        logs.install_filter()
        connection_created.connect(_turn_jit_off)
        checks.register(production.check_settings, checks.Tags.security, deploy=True)
        checks.register(production.check_mail_settings, "mail")
        worker_init.connect(production.refuse_unsafe_start)
        beat_init.connect(production.refuse_unsafe_start)


def _turn_jit_off(connection: BaseDatabaseWrapper, **signal: object) -> None:
    """Turn off PostgreSQL's compiler, which spends half a minute on a work list that runs in a second."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET jit = off")
