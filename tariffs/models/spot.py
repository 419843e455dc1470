"""JEPX's spot prices."""

from collections.abc import Iterable
from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _


class SpotDay(models.Model):
    """One area's 48 prices for a day, in sen per kWh before tax. A day is stored whole or not at all."""

    area = models.CharField(_("Supply area"), max_length=2)
    day = models.DateField(_("delivery day"))
    prices = models.JSONField()
    is_sample = models.BooleanField(_("sample figures"), default=False, editable=False)

    class Meta:
        verbose_name = _("spot prices")
        verbose_name_plural = _("spot prices")
        ordering = ["-day", "area"]
        constraints = [models.UniqueConstraint(name="one_spot_day_an_area", fields=["area", "day"])]

    def __str__(self) -> str:
        return f"{self.area} {self.day}"


def runs_of(days: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last day of each run of consecutive days, earliest first."""
    runs: list[tuple[date, date]] = []
    for day in sorted(days):
        runs.append((runs.pop()[0] if runs and (day - runs[-1][1]).days == 1 else day, day))
    return runs
