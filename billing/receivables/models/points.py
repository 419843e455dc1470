"""nanaco points, and the batches in which they are handed to the operator."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import Invoice


class PointsBatch(models.Model):
    """Entries handed to the nanaco operator together. An entry is in one batch at most."""

    made_at = models.DateTimeField(_("made at"))
    made_by = models.CharField(_("made by"), max_length=150, blank=True)

    class Meta:
        verbose_name = _("points batch")
        verbose_name_plural = _("points batches")
        permissions = [("download_pointsbatch", "Can download points batches, with full nanaco numbers")]

    def __str__(self) -> str:
        return f"#{self.pk}"


class PointsEntry(models.Model):
    """An invoice's nanaco points, which wait until it is paid in full, or a later change to them.

    If the invoice is cancelled, points still pending become void, and granted ones are taken back by a
    negative entry on the cancellation.
    """

    class Kind(models.TextChoices):
        EARNED = "earned", pgettext_lazy("points", "From the invoice")
        # Offsets points already handed over when the invoice is unpaid again, or gives them back.
        PAYMENT = "payment", pgettext_lazy("points", "Following a change in payment")
        ADJUSTMENT = "adjustment", pgettext_lazy("points", "Adjustment")
        # Earned under another system, which had not sent them. They do not wait for a payment.
        OPENING = "opening", pgettext_lazy("points", "Carried over")

    class Status(models.TextChoices):
        PENDING = "pending", pgettext_lazy("points", "Pending")
        GRANTED = "granted", pgettext_lazy("points", "Granted")
        VOID = "void", pgettext_lazy("points", "Void")

    invoice = models.ForeignKey(
        Invoice, models.PROTECT, related_name="points_entries", verbose_name=_("invoice")
    )
    kind = models.CharField(pgettext_lazy("ledger", "kind"), max_length=10, choices=Kind, default=Kind.EARNED)
    nanaco = models.CharField(_("nanaco number"), max_length=16)
    points = models.BigIntegerField(_("points"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)
    granted_on = models.DateField(_("granted on"), null=True, blank=True)
    batch = models.ForeignKey(
        PointsBatch,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="entries",
        verbose_name=_("points batch"),
    )
    reason = models.CharField(_("reason"), max_length=200, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150, blank=True)
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, editable=False, related_name="reversal"
    )

    class Meta:
        verbose_name = _("points entry")
        verbose_name_plural = _("nanaco points")
        indexes = [models.Index(name="points_not_sent", fields=["status"], condition=Q(batch=None))]
        constraints = [
            models.CheckConstraint(
                name="only_granted_points_are_sent", condition=Q(batch=None) | Q(status="granted")
            ),
            models.UniqueConstraint(
                name="points_earned_once", fields=["invoice"], condition=Q(kind="earned")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.invoice} {self.points}"
