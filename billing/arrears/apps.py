from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class ArrearsConfig(AppConfig):
    name = "billing.arrears"
    verbose_name = _("Arrears")

    def ready(self) -> None:
        from billing.arrears import stopping
        from billing.receivables import reminders, settlement
        from billing.statements.mail.outdated import watch

        watch(stopping.letters_to_withdraw)
        reminders.PAUSES.append(stopping.promised_customers)
        settlement.accounts_settled.connect(stopping.end_settled_steps)
