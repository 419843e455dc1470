"""Customers' applications for direct debit."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import BANK_FIELDS, POST_FIELDS, Contract


class DebitApplication(models.Model):
    """An account that a customer wants debited. The contract stays as it is until staff confirm it."""

    class Status(models.TextChoices):
        OPEN = "open", pgettext_lazy("debit application", "Being set up")
        CONFIRMED = "confirmed", pgettext_lazy("debit application", "Confirmed")
        DECLINED = "declined", pgettext_lazy("debit application", "Declined")
        WITHDRAWN = "withdrawn", pgettext_lazy("debit application", "Withdrawn")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="debit_applications", verbose_name=_("contract")
    )
    bank_code = models.CharField(_("bank code"), max_length=4)
    branch_code = models.CharField(_("branch code"), max_length=3)
    account_type = models.CharField(_("account type"), max_length=1, choices=Contract.AccountType)
    account_number = models.CharField(_("account number"), max_length=7)
    account_holder = models.CharField(_("account holder"), max_length=60)
    post_symbol = models.CharField(_("Japan Post symbol (記号)"), max_length=7, blank=True)
    post_number = models.CharField(_("Japan Post number (番号)"), max_length=8, blank=True)
    made_at = models.DateTimeField(_("received at"))
    status = models.CharField(_("status"), max_length=9, choices=Status, default=Status.OPEN, db_index=True)
    decided_by = models.CharField(_("decided by"), max_length=150, blank=True)
    decided_at = models.DateTimeField(_("decided at"), null=True, blank=True)
    reason = models.CharField(_("message to the customer"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("direct debit application")
        verbose_name_plural = _("direct debit applications")
        default_permissions = ("view", "change")
        constraints = [
            models.UniqueConstraint(
                name="one_open_debit_application", fields=["contract"], condition=Q(status="open")
            )
        ]

    def __str__(self) -> str:
        return str(self.contract)

    @property
    def account(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in (*BANK_FIELDS, *POST_FIELDS)}
