"""What checking issued invoices leaves on record: flags, pending rechecks and runs of `verify`."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models.invoices import Invoice
from common.errors import Refusal


class FlagQuerySet(models.QuerySet["Flag"]):
    def open(self) -> "FlagQuerySet":
        return self.filter(dismissed_at=None, invoice__status=Invoice.Status.ISSUED)


class Flag(models.Model):
    """An invoice that today's records would price differently, or not at all."""

    class Cause(models.TextChoices):
        USAGE = "usage", _("Meter data changed")
        AGREEMENT = "agreement", _("Agreed usage changed")
        INDEX = "index", _("A unit price or index changed")
        CONTRACT = "contract", _("The contract was corrected")
        CHECK = "check", _("Rechecked by staff")

    invoice = models.OneToOneField(Invoice, models.CASCADE, related_name="flag", verbose_name=_("invoice"))
    cause = models.CharField(pgettext_lazy("flag", "cause"), max_length=10, choices=Cause)
    new_amount = models.BigIntegerField(_("amount if corrected (yen)"), null=True, blank=True)
    # Without a new amount, the `Refusal` that says why.
    template = models.TextField(blank=True, editable=False)
    params = models.JSONField(default=dict, editable=False)
    # A hash of the new figures. A dismissal holds only while they stay the same.
    fingerprint = models.CharField(max_length=64, blank=True, editable=False)
    since = models.DateField(_("flagged on"))
    dismissed_at = models.DateTimeField(_("dismissed at"), null=True, blank=True)
    dismissed_by = models.CharField(_("dismissed by"), max_length=150, blank=True)
    dismissal_reason = models.CharField(_("reason for not correcting"), max_length=200, blank=True)

    objects = FlagQuerySet.as_manager()

    class Meta:
        verbose_name = _("flagged invoice")
        verbose_name_plural = _("flagged invoices")
        constraints = [
            models.CheckConstraint(
                name="dismissal_has_a_reason", condition=Q(dismissed_at=None) | ~Q(dismissal_reason="")
            )
        ]

    def __str__(self) -> str:
        return str(self.invoice)

    @property
    def message(self) -> str:
        if self.new_amount is None:
            cause = Refusal(self.template, **self.params)
            return gettext("It can no longer be priced: {cause}").format(cause=cause)
        text = gettext("It was billed at {old:,} yen, and today's records give {new:,} yen.")
        return text.format(old=self.invoice.amount_due, new=self.new_amount)


class Recheck(models.Model):
    """An invoice waiting to be compared with today's records. The row outlives a lost task."""

    invoice = models.OneToOneField(Invoice, models.CASCADE, primary_key=True, related_name="recheck")
    cause = models.CharField(max_length=10, choices=Flag.Cause)
    queued_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.invoice)


class Verification(models.Model):
    """One run of `verify` from the back office, and what it found."""

    started_by = models.CharField(_("started by"), max_length=150)
    started_at = models.DateTimeField(_("started at"))
    advanced_at = models.DateTimeField(editable=False)
    finished_at = models.DateTimeField(_("finished at"), null=True, blank=True)
    language = models.CharField(max_length=10, editable=False)
    last_invoice_id = models.BigIntegerField(default=0, editable=False)
    checked = models.PositiveIntegerField(_("invoices checked"), default=0)
    fault_count = models.PositiveIntegerField(_("faults found"), default=0)
    # The first faults found, each as its place and its cause.
    faults = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = _("check of the records")
        verbose_name_plural = _("checks of the records")

    def __str__(self) -> str:
        return f"#{self.pk}"
