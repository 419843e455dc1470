"""The dated figures that bills are priced with: fuel prices, levy, discounts, tax and procurement."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.fields import MonthField
from common.months import add_months, format_month
from tariffs.index_values import FUEL_LAG_MONTHS
from tariffs.models.plans import Plan, PlanVersion

NOT_NEGATIVE = [MinValueValidator(Decimal(0))]


class FuelPrices(models.Model):
    """Average import prices over three months, from the trade statistics."""

    window_start = MonthField(_("first of the three months"), unique=True)
    crude = models.DecimalField(
        _("crude oil (yen/kl)"), max_digits=11, decimal_places=4, validators=NOT_NEGATIVE
    )
    lng = models.DecimalField(_("LNG (yen/t)"), max_digits=11, decimal_places=4, validators=NOT_NEGATIVE)
    coal = models.DecimalField(_("coal (yen/t)"), max_digits=11, decimal_places=4, validators=NOT_NEGATIVE)
    source = models.CharField(_("source"), max_length=300, blank=True)
    is_sample = models.BooleanField(_("sample figures"), default=False, editable=False)

    class Meta:
        verbose_name = _("fuel prices")
        verbose_name_plural = _("fuel prices")
        ordering = ["-window_start"]

    def __str__(self) -> str:
        return f"{format_month(self.window_start)} – {format_month(add_months(self.window_start, 2))}"

    @property
    def bill_month(self) -> str:
        return format_month(add_months(self.window_start, FUEL_LAG_MONTHS))


class PublishedFuelUnit(models.Model):
    """The fuel adjustment unit of a plan that has no formula."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="fuel_units", verbose_name=_("plan"))
    bill_month = MonthField(_("bill month"))
    yen_per_kwh = models.DecimalField(_("unit (yen/kWh)"), max_digits=5, decimal_places=2)
    block_yen = models.DecimalField(
        _("amount for the minimum block (yen)"),
        max_digits=7,
        decimal_places=2,
        null=True,
        blank=True,
        help_text=_("Only for a plan with a minimum block."),
    )

    class Meta:
        verbose_name = _("published fuel unit")
        verbose_name_plural = _("published fuel units")
        ordering = ["-bill_month"]
        constraints = [models.UniqueConstraint(name="one_fuel_unit_a_month", fields=["plan", "bill_month"])]

    def __str__(self) -> str:
        return f"{self.plan} {format_month(self.bill_month)}"


class AdjustmentUnit(models.Model):
    """The unit of one of a plan's monthly adjustments: yen per kWh, kW or contract, as the plan says."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="adjustment_units", verbose_name=_("plan"))
    code = models.CharField(_("adjustment"), max_length=30)
    bill_month = MonthField(_("bill month"))
    yen = models.DecimalField(_("unit (yen)"), max_digits=10, decimal_places=4)

    class Meta:
        verbose_name = _("adjustment unit")
        verbose_name_plural = _("adjustment units")
        ordering = ["-bill_month"]
        constraints = [
            models.UniqueConstraint(name="one_adjustment_unit_a_month", fields=["bill_month", "plan", "code"])
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.code} {format_month(self.bill_month)}"


class Levy(models.Model):
    """The national renewable energy levy."""

    first_bill_month = MonthField(_("first bill month"), unique=True)
    last_bill_month = MonthField(_("last bill month"))
    yen_per_kwh = models.DecimalField(
        _("unit (yen/kWh)"), max_digits=4, decimal_places=2, validators=NOT_NEGATIVE
    )

    class Meta:
        verbose_name = _("renewable levy")
        verbose_name_plural = _("renewable levy")
        ordering = ["-first_bill_month"]
        constraints = [
            models.CheckConstraint(
                name="levy_months_in_order",
                condition=Q(last_bill_month__gte=F("first_bill_month")),
                violation_error_message=_("The last month is before the first."),
            )
        ]

    def __str__(self) -> str:
        return f"{format_month(self.first_bill_month)} – {format_month(self.last_bill_month)}"

    def clean(self) -> None:
        if not (self.first_bill_month and self.last_bill_month):
            return
        others = Levy.objects.exclude(pk=self.pk)
        clash = others.filter(
            first_bill_month__lte=self.last_bill_month, last_bill_month__gte=self.first_bill_month
        ).first()
        if clash:
            raise ValidationError(gettext("These months overlap {other}.").format(other=clash))


class GovernmentDiscount(models.Model):
    bill_month = MonthField(_("bill month"), unique=True)
    low_voltage = models.DecimalField(
        _("low voltage (yen/kWh)"), max_digits=4, decimal_places=2, validators=NOT_NEGATIVE
    )
    high_voltage = models.DecimalField(
        _("high voltage (yen/kWh)"), max_digits=4, decimal_places=2, validators=NOT_NEGATIVE
    )
    programme = models.CharField(_("programme"), max_length=100)
    confirmed = models.BooleanField(
        _("confirmed"), default=True, help_text=_("An unconfirmed figure is applied too. Please check it.")
    )

    class Meta:
        verbose_name = _("government discount")
        verbose_name_plural = _("government discounts")
        ordering = ["-bill_month"]

    def __str__(self) -> str:
        return format_month(self.bill_month)


class TaxRate(models.Model):
    """Consumption tax, from a bill month until the next row."""

    first_bill_month = MonthField(_("first bill month"), unique=True)
    percent = models.PositiveSmallIntegerField(_("tax rate (%)"), validators=[MaxValueValidator(100)])

    class Meta:
        verbose_name = _("tax rate")
        verbose_name_plural = _("tax rates")
        ordering = ["-first_bill_month"]

    def __str__(self) -> str:
        return f"{format_month(self.first_bill_month)} {self.percent}%"


class ProcurementUnit(models.Model):
    """The procurement adjustment from a bill month until the next row, in place of a plan's own unit."""

    first_bill_month = MonthField(_("first bill month"), unique=True)
    yen_per_kwh = models.DecimalField(_("unit (yen/kWh)"), max_digits=4, decimal_places=2)

    class Meta:
        verbose_name = _("procurement unit")
        verbose_name_plural = _("procurement units")
        ordering = ["-first_bill_month"]

    def __str__(self) -> str:
        return f"{format_month(self.first_bill_month)} {self.yen_per_kwh}"

    def clean(self) -> None:
        if self.yen_per_kwh is None:
            return
        # Each plan's latest terms set the bounds.
        latest = {version.plan_id: version for version in PlanVersion.objects.exclude(published_at=None)}
        for version in latest.values():
            rule = version.terms.procurement
            if rule and not rule.lowest <= self.yen_per_kwh <= rule.highest:
                message = gettext("The unit must be from {lowest} to {highest} yen.")
                raise ValidationError(
                    {"yen_per_kwh": message.format(lowest=rule.lowest, highest=rule.highest)}
                )
