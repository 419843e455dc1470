"""The record of totals that staff compared with the former system."""

from django.db import models
from django.utils.translation import gettext_lazy as _


class Tick(models.Model):
    """Somebody's word that a total agreed with the former system. It stands while the figure is the same."""

    key = models.CharField(max_length=120, editable=False)
    label = models.CharField(_("total compared"), max_length=250)
    figure = models.BigIntegerField(_("figure in Meisai"))
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("comparison with the former system")
        verbose_name_plural = _("set-up checklist")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return self.label
