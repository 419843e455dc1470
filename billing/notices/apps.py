from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class NoticesConfig(AppConfig):
    name = "billing.notices"
    verbose_name = _("Notices and requests")
