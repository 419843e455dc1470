from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import SupplyPoint
from common.fields import MonthField
from common.months import format_month


class UsageMonth(models.Model):
    """A calendar month of one point's half-hours. Read and write it through `billing.metering.store`."""

    supply_point = models.ForeignKey(
        SupplyPoint,
        models.PROTECT,
        related_name="usage_months",
        db_index=False,
        verbose_name=_("supply point"),
    )
    month = MonthField(_("month"))
    # Little-endian int32, 48 a day from 00:00 on the 1st; -1 where a value is missing.
    watt_hours = models.BinaryField()
    # Bit 0 is the 1st. A set bit marks a day spread from hourly values, which cannot give a peak.
    hourly_days = models.PositiveIntegerField(default=0, editable=False)

    class Meta:
        verbose_name = _("half-hourly usage")
        verbose_name_plural = _("half-hourly usage")
        constraints = [
            models.UniqueConstraint(name="one_usage_row_a_month", fields=["supply_point", "month"])
        ]

    def __str__(self) -> str:
        return f"{self.supply_point} {format_month(self.month)}"


class PeriodTotal(models.Model):
    """What was read for a period, from `start` up to the closing reading day. A point's never overlap."""

    supply_point = models.ForeignKey(
        SupplyPoint, models.PROTECT, related_name="totals", db_index=False, verbose_name=_("supply point")
    )
    start = models.DateField(_("opening reading day"))
    end = models.DateField(_("closing reading day"))
    kwh = models.DecimalField(_("usage (kWh)"), max_digits=12, decimal_places=3, null=True, blank=True)
    peak_kw = models.DecimalField(
        _("peak demand (kW)"), max_digits=10, decimal_places=3, null=True, blank=True
    )
    power_factor = models.DecimalField(
        _("power factor (%)"), max_digits=6, decimal_places=3, null=True, blank=True
    )
    maintenance = models.BooleanField(_("maintenance period"), default=False)

    class Meta:
        verbose_name = _("period total")
        verbose_name_plural = _("period totals")
        ordering = ["start"]
        constraints = [
            models.UniqueConstraint(name="one_total_from_a_day", fields=["supply_point", "start"]),
            models.CheckConstraint(
                name="total_ends_after_start",
                condition=Q(end__gt=F("start")),
                violation_error_message=_("The period must end after it starts."),
            ),
            models.CheckConstraint(
                name="total_figures_in_range",
                condition=Q(kwh__gte=0) & Q(peak_kw__gte=0) & Q(power_factor__range=(0, 100)),
                violation_error_message=_("No figure may be negative, and a power factor is at most 100."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.supply_point} {self.start} – {self.end}"


class ReadingDate(models.Model):
    """A day on which the meter was, or will be, read. It overrides the contract's usual reading day."""

    supply_point = models.ForeignKey(
        SupplyPoint,
        models.PROTECT,
        related_name="reading_dates",
        db_index=False,
        verbose_name=_("supply point"),
    )
    day = models.DateField(_("reading date"))

    class Meta:
        verbose_name = _("reading date")
        verbose_name_plural = _("reading dates")
        ordering = ["day"]
        constraints = [models.UniqueConstraint(name="one_reading_a_day", fields=["supply_point", "day"])]

    def __str__(self) -> str:
        return f"{self.supply_point} {self.day}"


class UsageImport(models.Model):
    """A meter file that was imported. Importing it again is recorded only if that changes something."""

    class Layout(models.TextChoices):
        LONG = "long", _("A row per half-hour")
        LONG_BY_END = "long_by_end", _("A row per half-hour, labelled by its end")
        DAY_BY_48 = "day_by_48", _("A row per day, 48 half-hours")
        DAY_BY_24 = "day_by_24", _("A row per day, 24 hours")
        TOTALS = "totals", _("Period totals")
        GRID = "grid", _("Grid operator's monthly message")

    file_name = models.CharField(_("file name"), max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    layout = models.CharField(_("layout"), max_length=20, choices=Layout)
    imported_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("imported by"),
        help_text=_("Blank for an import from the command line."),
    )
    imported_at = models.DateTimeField(_("imported at"), auto_now_add=True)
    supply_points = models.PositiveIntegerField(_("supply points"), default=0)
    added = models.PositiveIntegerField(_("values added"), default=0)
    replaced = models.PositiveIntegerField(_("values replaced"), default=0)
    unchanged = models.PositiveIntegerField(_("values unchanged"), default=0)
    problems = models.PositiveIntegerField(_("problems"), default=0)

    class Meta:
        verbose_name = _("usage import")
        verbose_name_plural = _("usage imports")
        ordering = ["-imported_at"]

    def __str__(self) -> str:
        return self.file_name


class UsageRevision(models.Model):
    """Values that an import replaced, on the days from `start` up to but not including `end`."""

    supply_point = models.ForeignKey(
        SupplyPoint, models.PROTECT, related_name="usage_revisions", verbose_name=_("supply point")
    )
    usage_import = models.ForeignKey(
        UsageImport, models.PROTECT, related_name="revisions", verbose_name=_("usage import")
    )
    start = models.DateField(_("first day revised"))
    end = models.DateField(_("day after the last revised"))
    # One is set: those days' half-hours as they were, packed as in UsageMonth, or a total's figures.
    old_watt_hours = models.BinaryField(null=True)
    old_total = models.JSONField(_("earlier period total"), null=True, blank=True)

    class Meta:
        verbose_name = _("usage revision")
        verbose_name_plural = _("usage revisions")

    def __str__(self) -> str:
        return f"{self.supply_point} {self.start} – {self.end}"
