from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class AccountingConfig(AppConfig):
    name = "billing.accounting"
    verbose_name = _("Month-end")
