from django.apps import AppConfig
from django.utils.translation import gettext

from common.errors import Refusal


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        Refusal.translate = staticmethod(gettext)
