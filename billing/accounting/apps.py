from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class AccountingConfig(AppConfig):
    name = "billing.accounting"
    verbose_name = _("Month-end")

    def ready(self) -> None:
        from billing.accounting.checks import month_faults
        from billing.workflows.verify import FURTHER_CHECKS

        FURTHER_CHECKS.add(month_faults)
