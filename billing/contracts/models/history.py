"""The history of a contract."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models.contracts import Contract


class ContractEvent(models.Model):
    """An entry in a contract's history. Entries are only ever added, through `billing.contracts.audit`."""

    class Kind(models.TextChoices):
        MOVE_IN = "move_in", pgettext_lazy("step", "New contract")
        AMENDED = "amended", pgettext_lazy("step", "Details corrected")
        MOVE_OUT = "move_out", pgettext_lazy("step", "Move-out")
        MOVE_OUT_WITHDRAWN = "move_out_withdrawn", pgettext_lazy("step", "Move-out taken back")
        CHANGE = "change", pgettext_lazy("step", "Change of conditions")
        CHANGE_BY_US = "change_by_us", pgettext_lazy("step", "Change decided by us")
        CORRECTION = "correction", pgettext_lazy("step", "Billed conditions corrected")
        CHANGE_WITHDRAWN = "change_withdrawn", pgettext_lazy("step", "Change withdrawn")
        EQUIPMENT = "equipment", pgettext_lazy("step", "Equipment change")
        EQUIPMENT_WITHDRAWN = "equipment_withdrawn", pgettext_lazy("step", "Equipment change withdrawn")
        READING_DATE = "reading_date", pgettext_lazy("step", "Reading date set")
        READING_DATE_REMOVED = "reading_date_removed", pgettext_lazy("step", "Reading date removed")
        RELIEF = "relief", pgettext_lazy("step", "Levy relief set")
        RELIEF_REVOKED = "relief_revoked", pgettext_lazy("step", "Levy relief revoked")
        ONE_OFF = "one_off", pgettext_lazy("step", "One-off amount added")
        ONE_OFF_WITHDRAWN = "one_off_withdrawn", pgettext_lazy("step", "One-off amount withdrawn")
        VOID = "void", pgettext_lazy("step", "Invoice voided")
        REOPENED = "reopened", pgettext_lazy("step", "Voided period reopened")
        READING_DAY = "reading_day", pgettext_lazy("step", "Usual reading day changed")
        MANDATE = "mandate", pgettext_lazy("step", "Direct debit suspended or resumed")
        DEBIT_PULLED = "debit_pulled", pgettext_lazy("step", "Debit pulled from its request")
        NANACO = "nanaco", pgettext_lazy("step", "nanaco number changed by the customer")
        MEMBER_NUMBER = "member_number", pgettext_lazy("step", "Member number changed by the customer")
        ACCOUNT = "account", pgettext_lazy("step", "Debit account set on the customer's application")
        CONTACT = "contact", pgettext_lazy("step", "Address or phone changed by the customer")
        FORWARDING = "forwarding", pgettext_lazy("step", "Forwarding address set")
        CUSTOMER = "customer", pgettext_lazy("step", "Customer's details changed")

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="events", verbose_name=_("contract"))
    kind = models.CharField(_("step taken"), max_length=24, choices=Kind)
    effective_from = models.DateField(_("in force from"), null=True, blank=True)
    # A list of [fact, before, after].
    changes = models.JSONField(default=list, editable=False)
    reason = models.CharField(_("reason"), max_length=200, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("contract history")
        verbose_name_plural = _("contract history")
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract} {self.get_kind_display()}"
