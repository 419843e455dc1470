from django.db import models
from django.utils.translation import gettext_lazy as _


class Verification(models.Model):
    """One go at `verify` from the back office, and what it found."""

    started_by = models.CharField(_("started by"), max_length=150)
    started_at = models.DateTimeField(_("started at"))
    advanced_at = models.DateTimeField(editable=False)
    finished_at = models.DateTimeField(_("finished at"), null=True, blank=True)
    language = models.CharField(max_length=10, editable=False)
    last_invoice_id = models.BigIntegerField(default=0, editable=False)
    checked = models.PositiveIntegerField(_("invoices checked"), default=0)
    fault_count = models.PositiveIntegerField(_("faults found"), default=0)
    # The first of them, each as its place and its cause.
    faults = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = _("check of the records")
        verbose_name_plural = _("checks of the records")

    def __str__(self) -> str:
        return f"#{self.pk}"
