from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import Invoice


class PointsEntry(models.Model):
    """An invoice's nanaco points, which wait until it is paid in full."""

    class Status(models.TextChoices):
        PENDING = "pending", pgettext_lazy("points", "Pending")
        GRANTED = "granted", pgettext_lazy("points", "Granted")

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, related_name="points_entry", verbose_name=_("invoice")
    )
    nanaco = models.CharField(_("nanaco number"), max_length=16)
    points = models.BigIntegerField(_("points"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.PENDING)

    class Meta:
        verbose_name = _("points entry")
        verbose_name_plural = _("nanaco points")

    def __str__(self) -> str:
        return f"{self.invoice} {self.points}"
