"""Where a plan's electricity and certificates come from."""

from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Coalesce, Round
from django.db.models.lookups import Exact
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from common.fields import MonthField
from common.months import FIRST_YEAR, LAST_YEAR
from common.text import Text
from tariffs.models.plans import Plan

SOURCES = ("fit", "renewable", "hydro", "nuclear", "lng", "coal", "oil", "market", "other")


def _percent(name: Any, **options: Any) -> Any:
    limits = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))]
    return models.DecimalField(
        name, max_digits=4, decimal_places=1, validators=limits, **(options or {"default": 0})
    )


class PowerMix(models.Model):
    """A plan's sources of electricity, in percent. Without a fiscal year, it covers years that have none."""

    class Basis(models.TextChoices):
        PLANNED = "planned", pgettext_lazy("power mix", "Planned")
        ACTUAL = "actual", pgettext_lazy("power mix", "Actual")

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="power_mixes", verbose_name=_("plan"))
    fiscal_year = models.PositiveSmallIntegerField(
        _("fiscal year"),
        null=True,
        blank=True,
        validators=[MinValueValidator(FIRST_YEAR), MaxValueValidator(LAST_YEAR)],
        help_text=_("From April of this year. Leave it empty for a standing plan."),
    )
    basis = models.CharField(_("planned or actual"), max_length=7, choices=Basis, default=Basis.PLANNED)
    fit = _percent(pgettext_lazy("power mix", "FIT electricity"))
    renewable = _percent(pgettext_lazy("power mix", "Renewables outside FIT"))
    hydro = _percent(pgettext_lazy("power mix", "Large hydro"))
    nuclear = _percent(pgettext_lazy("power mix", "Nuclear"))
    lng = _percent(pgettext_lazy("power mix", "LNG"))
    coal = _percent(pgettext_lazy("power mix", "Coal"))
    oil = _percent(pgettext_lazy("power mix", "Oil"))
    market = _percent(pgettext_lazy("power mix", "Wholesale market"))
    other = _percent(pgettext_lazy("power mix", "Other sources"))
    certified = _percent(_("covered by non-fossil certificates (%)"), null=True, blank=True)
    note_ja = models.TextField(_("notes in Japanese"), max_length=2000, blank=True)
    note_en = models.TextField(_("notes in English"), max_length=2000, blank=True)

    class Meta:
        verbose_name = _("power mix")
        verbose_name_plural = _("power mix")
        constraints = [
            models.UniqueConstraint(
                "plan",
                "basis",
                Coalesce("fiscal_year", 0),
                name="one_power_mix_a_year",
                violation_error_message=_("The plan already has these figures for that year."),
            ),
            models.CheckConstraint(
                name="actual_mix_has_a_year",
                condition=Q(basis="planned") | Q(fiscal_year__isnull=False),
                violation_error_message=_("Actual figures need a fiscal year."),
            ),
            models.CheckConstraint(
                name="power_mix_is_whole",
                # Rounded because SQLite adds decimals inexactly.
                condition=Q(Exact(Round(sum(map(F, SOURCES[1:]), F(SOURCES[0])), 1), 100)),
                violation_error_message=_("The shares must add up to 100."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.title}"

    @property
    def title(self) -> str:
        if self.fiscal_year is None:
            return gettext("Standing plan")
        actual = self.basis == self.Basis.ACTUAL
        title = gettext("Fiscal {year}, actual") if actual else gettext("Fiscal {year}, planned")
        return title.format(year=self.fiscal_year)

    @property
    def note(self) -> Text:
        return Text(self.note_ja, self.note_en)

    def shares(self) -> list[tuple[str, Decimal]]:
        """The name and percentage of each source whose share is not 0."""
        fields: list[Any] = [self._meta.get_field(name) for name in SOURCES]
        return [(str(field.verbose_name), share) for field in fields if (share := getattr(self, field.name))]


class CertificateDetail(models.Model):
    """Certificates bought for a plan: how and when their electricity was generated."""

    class Kind(models.TextChoices):
        FIT = "fit", _("FIT non-fossil certificates (renewable)")
        NON_FIT = "non_fit", _("Non-FIT non-fossil certificates (renewable)")
        J_CREDIT = "j_credit", _("J-Credits")
        GREEN_POWER = "green_power", _("Green power certificates")

    class Generation(models.TextChoices):
        SOLAR = "solar", pgettext_lazy("generation", "Solar")
        WIND = "wind", pgettext_lazy("generation", "Wind")
        HYDRO = "hydro", pgettext_lazy("generation", "Hydro")
        GEOTHERMAL = "geothermal", pgettext_lazy("generation", "Geothermal")
        BIOMASS = "biomass", pgettext_lazy("generation", "Biomass")

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="certificates", verbose_name=_("plan"))
    kind = models.CharField(_("kind of certificate"), max_length=12, choices=Kind)
    generation = models.CharField(_("generation type"), max_length=12, choices=Generation)
    first_month = MonthField(_("first month of generation"))
    last_month = MonthField(_("last month of generation"))
    origin = models.CharField(_("power station or region"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("certificate details")
        verbose_name_plural = _("certificate details")
        ordering = ["-last_month", "pk"]
        constraints = [
            models.CheckConstraint(
                name="generation_months_in_order",
                condition=Q(last_month__gte=F("first_month")),
                violation_error_message=_("The last month is before the first."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.get_generation_display()}"
