"""Points, and the batches in which they are handed to their scheme's operator."""

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice
from common.formats import masked
from common.text import Text, localised


def scheme_name(scheme: Text | None) -> str:
    """What a scheme's points are called. With none, they are nanaco's."""
    return localised(scheme) if scheme and scheme.ja else gettext("nanaco points")


class PointsBatch(models.Model):
    """Entries of one scheme, handed to its operator together. An entry is in one batch at most."""

    made_at = models.DateTimeField(_("made at"))
    made_by = models.CharField(_("made by"), max_length=150, blank=True)
    # As on its entries.
    scheme = models.CharField(max_length=200, blank=True, default="")

    class Meta:
        verbose_name = _("points batch")
        verbose_name_plural = _("points batches")
        permissions = [("download_pointsbatch", "Can download points batches, with full nanaco numbers")]

    def __str__(self) -> str:
        return f"#{self.pk}"


class PointsEntry(models.Model):
    """An invoice's points, which wait until it is paid in full, or a later change to them.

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
    # Other points than nanaco's have these instead: their scheme's name, and a number once there is one.
    scheme = models.CharField(max_length=200, blank=True, default="")
    scheme_en = models.CharField(max_length=200, blank=True, default="")
    member_number = models.CharField(max_length=40, blank=True, default="")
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
        verbose_name_plural = _("points")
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

    @property
    def scheme_name(self) -> str:
        return scheme_name(Text(self.scheme, self.scheme_en))

    @property
    def masked_number(self) -> str:
        return masked("member_number", self.member_number) or masked("nanaco", self.nanaco)

    @property
    def payee(self) -> dict[str, str]:
        """The fields that say whose points they are, for another entry to repeat."""
        return {name: getattr(self, name) for name in ("nanaco", "scheme", "scheme_en", "member_number")}
