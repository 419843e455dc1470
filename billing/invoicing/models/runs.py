from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common.fields import MonthField


class BillRun(models.Model):
    """One go at issuing what is due, for one bill month or, without one, for every month."""

    class Origin(models.TextChoices):
        COMMAND = "command", _("Command line")
        SCHEDULE = "schedule", _("Daily schedule")
        ADMIN = "admin", _("Back office")

    bill_month = MonthField(_("bill month"), null=True, blank=True)
    today = models.DateField(_("date of issue"))
    dry_run = models.BooleanField(_("dry run"), default=False)
    send = models.BooleanField(_("send the statements"), default=True)
    origin = models.CharField(_("started from"), max_length=10, choices=Origin)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("started by"),
    )
    started_at = models.DateTimeField(_("started at"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished at"), null=True, blank=True)
    billed_before = models.PositiveIntegerField(default=0, editable=False)
    is_retry = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("bill run")
        verbose_name_plural = _("bill runs")

    def __str__(self) -> str:
        return f"#{self.pk}"

    @property
    def confirms(self) -> bool:
        """Whether staff asked for this very month, and so vouch that no other system billed it."""
        return self.bill_month is not None and not self.is_retry


class RunChunk(models.Model):
    """Some contracts of a run, billed in one transaction that also records the outcome here."""

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="chunks")
    bill_month = MonthField()
    contract_ids = models.JSONField()
    size = models.PositiveIntegerField()
    queued_at = models.DateTimeField()
    done = models.BooleanField(default=False)
    # How often billing it has begun, by which a chunk that keeps failing is known.
    attempts = models.PositiveSmallIntegerField(default=0)
    issued = models.PositiveIntegerField(default=0)
    already_billed = models.PositiveIntegerField(default=0)
    held = models.PositiveIntegerField(default=0)
    not_due = models.PositiveIntegerField(default=0)
    yen = models.BigIntegerField(default=0)
    # A dry run leaves the real holds alone and lists its own here.
    trial_holds = models.JSONField(default=list)
    # The earlier periods that its invoices passed over: rows as in `trial_holds`, and then the bill month.
    skipped = models.JSONField(default=list)

    class Meta:
        indexes = [models.Index(name="chunks_to_do", fields=["queued_at"], condition=Q(done=False))]

    def __str__(self) -> str:
        return f"{self.run} {self.pk}"
