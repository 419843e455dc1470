"""Stored usage: half-hours, period totals, reading dates and agreements, with imports and revisions."""

from datetime import timedelta

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from pydantic import TypeAdapter

from billing.contracts.models import Contract, SupplyPoint
from billing.metering.estimates.workings import AgreedBand, AgreedUsage, Estimate
from common.fields import MonthField
from common.months import format_month

ESTIMATE = TypeAdapter(Estimate)
BANDS = TypeAdapter(tuple[AgreedBand, ...])
# The most that a period's usage may be, read or agreed.
LARGEST_KWH = 999_999_999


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
    # Each day's lowest and highest value, packed alike. Where it is null, the half-hours are read instead.
    daily_extremes = models.BinaryField(null=True)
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
    """The figures read for a period, from `start` up to the closing reading day.

    The totals of one supply point never overlap.
    """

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

    # Two reading dates this close are the same month's reading.
    SAME_READING = timedelta(days=10)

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


class SplitSupply(models.TextChoices):
    """Which figure of a grid message to bill, where a supply point's two differ."""

    WHOLE = "JP06424", _("JP06424 (taken to be all that the premises used)")
    SHARE = "JP06425", _("JP06425 (taken to be the part that you supplied)")


class UsageImport(models.Model):
    """A meter file that was imported. Importing it again is recorded only if that changes something."""

    class Layout(models.TextChoices):
        LONG = "long", _("A row per half-hour")
        LONG_BY_END = "long_by_end", _("A row per half-hour, labelled by its end")
        DAY_BY_48 = "day_by_48", _("A row per day, 48 half-hours")
        DAY_BY_24 = "day_by_24", _("A row per day, 24 hours")
        SLOTS_BY_DAY = "slots_by_day", _("A column per day, 48 half-hours")
        HOURS_BY_DAY = "hours_by_day", _("A column per day, 24 hours")
        TOTALS = "totals", _("Period totals")
        GRID = "grid", _("Grid operator's monthly message")

    HOURLY_LAYOUTS = (Layout.DAY_BY_24, Layout.HOURS_BY_DAY)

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
    """Values that an import or staff replaced, on the days from `start` up to but not including `end`."""

    supply_point = models.ForeignKey(
        SupplyPoint, models.PROTECT, related_name="usage_revisions", verbose_name=_("supply point")
    )
    usage_import = models.ForeignKey(
        UsageImport,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="revisions",
        verbose_name=_("usage import"),
    )
    # Set where staff made the change by hand.
    revised_by = models.CharField(_("revised by"), max_length=150, blank=True)
    revised_at = models.DateTimeField(_("revised at"), null=True, blank=True)
    start = models.DateField(_("first day revised"))
    end = models.DateField(_("day after the last revised"))
    # The half-hours as they were, packed as in UsageMonth, or a total's figures. With neither, `start` was a
    # reading date.
    old_watt_hours = models.BinaryField(null=True)
    old_total = models.JSONField(_("earlier period total"), null=True, blank=True)

    class Meta:
        verbose_name = _("usage revision")
        verbose_name_plural = _("usage revisions")

    def __str__(self) -> str:
        return f"{self.supply_point} {self.start} – {self.end}"


class UsageAgreement(models.Model):
    """Usage agreed with the customer, from `start` up to `end`. While live, it outranks the meter."""

    class Method(models.TextChoices):
        PREVIOUS_MONTH = "previous_month", _("From the previous month's usage")
        LAST_YEAR = "last_year", _("From the usage of the same month last year")
        THREE_MONTHS = "three_months", _("From the previous three months' usage")
        EQUIPMENT = "equipment", _("From the equipment and its hours of use")
        REPLACEMENT = "replacement", _("From the replacement meter")
        REFERENCE = "reference", _("From a reference meter")
        ERROR_RATE = "error_rate", _("By correcting the meter's error")

    class Channel(models.TextChoices):
        PHONE = "phone", _("By telephone")
        EMAIL = "email", _("By e-mail")
        WRITING = "writing", _("In writing")
        IN_PERSON = "in_person", _("In person")

    class Status(models.TextChoices):
        LIVE = "live", pgettext_lazy("agreement", "In force")
        REPLACED = "replaced", pgettext_lazy("agreement", "Replaced")
        WITHDRAWN = "withdrawn", pgettext_lazy("agreement", "Withdrawn")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="usage_agreements", verbose_name=_("contract")
    )
    bill_month = MonthField(_("bill month"))
    start = models.DateField(_("opening reading day"))
    end = models.DateField(_("closing reading day"))
    method = models.CharField(_("method of estimating"), max_length=20, choices=Method)
    kwh = models.PositiveIntegerField(_("usage (kWh)"))
    estimate_json = models.JSONField(editable=False)
    bands_json = models.JSONField(default=list, editable=False)
    peak_kw = models.DecimalField(
        _("peak demand (kW)"), max_digits=10, decimal_places=3, null=True, blank=True
    )
    power_factor = models.DecimalField(
        _("power factor (%)"), max_digits=6, decimal_places=3, null=True, blank=True
    )
    agreed_by = models.CharField(_("who agreed"), max_length=100)
    agreed_on = models.DateField(_("day of agreement"))
    channel = models.CharField(_("how they agreed"), max_length=10, choices=Channel)
    note = models.CharField(_("note for staff"), max_length=500, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.LIVE)
    ended_by = models.CharField(_("replaced or withdrawn by"), max_length=150, blank=True)
    ended_at = models.DateTimeField(_("replaced or withdrawn at"), null=True, blank=True)
    withdrawal_reason = models.CharField(_("reason for withdrawing"), max_length=500, blank=True)

    class Meta:
        verbose_name = _("usage agreement")
        verbose_name_plural = _("usage agreements")
        constraints = [
            models.UniqueConstraint(
                name="one_live_agreement_a_period",
                fields=["contract", "bill_month"],
                condition=Q(status="live"),
            ),
            models.CheckConstraint(name="agreement_ends_after_start", condition=Q(end__gt=F("start"))),
            models.CheckConstraint(
                name="agreed_figures_in_range",
                condition=Q(peak_kw__gte=0) & Q(power_factor__range=(0, 100)),
            ),
            models.CheckConstraint(
                name="agreement_is_live_until_ended",
                condition=Q(status="live", ended_at=None) | (~Q(status="live") & Q(ended_at__isnull=False)),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {format_month(self.bill_month)}"

    @property
    def usage(self) -> AgreedUsage:
        estimate, bands = ESTIMATE.validate_python(self.estimate_json), BANDS.validate_python(self.bands_json)
        return AgreedUsage(estimate, self.agreed_on, bands, self.peak_kw, self.power_factor)
