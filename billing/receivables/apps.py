from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ReceivablesConfig(AppConfig):
    name = "billing.receivables"
    verbose_name = _("Payments and points")

    def ready(self) -> None:
        from billing.receivables.reminders import outdated_demands
        from billing.statements.mail.outdated import watch

        watch(outdated_demands)
