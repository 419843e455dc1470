"""The record of totals that staff compared with the former system."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from tariffs.models import Plan

_LABELS = {
    "customers": _("Number of customers"),
    "mandates": _("Current contracts with direct debit"),
    "confirmed": _("Of which debited before"),
    "debt": _("Debt carried over (yen)"),
    "credit": _("Credit carried over (yen)"),
    "points": _("Points carried over"),
}


class Tick(models.Model):
    """Somebody's word that a total agreed with the former system. It stands while the figure is the same."""

    key = models.CharField(max_length=120, editable=False)
    figure = models.BigIntegerField(_("figure in Meisai"))
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("comparison with the former system")
        verbose_name_plural = _("set-up checklist")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return label_of(self.key)


def label_of(key: str) -> str:
    """The name of a total, in the reader's language."""
    if key in _LABELS:
        return str(_LABELS[key])
    code = key.removeprefix("plan:")
    return _("Current contracts: {plan}").format(plan=Plan.objects.filter(code=code).first() or code)
