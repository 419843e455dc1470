"""Start-up: translating refusals, filtering logs, and the production checks."""

from celery.signals import beat_init, worker_init
from django.apps import AppConfig
from django.core import checks
from django.utils.translation import gettext

from common.errors import Refusal


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        from portal.web import logs, production

        Refusal.translate = staticmethod(gettext)
        logs.install_filter()
        checks.register(production.check_settings, checks.Tags.security, deploy=True)
        checks.register(production.check_mail_settings, "mail")
        worker_init.connect(production.refuse_unsafe_start)
        beat_init.connect(production.refuse_unsafe_start)
