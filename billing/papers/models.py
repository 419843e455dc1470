"""Issued papers, consent to electronic ones, and what staff enter for papers and bills."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Round
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Contract, Customer
from billing.statements.models import Mail
from common.fields import MonthField
from common.text import localised
from tariffs.terms import AREAS
from tariffs.wording import VOLTAGES


def area_choices() -> dict[str, str]:
    return {code: localised(name) for code, name in AREAS.items()}


def _text(name: Any, hint: Any = "") -> Any:
    return models.TextField(name, max_length=2000, blank=True, help_text=hint)


def _unit(name: Any) -> Any:
    limits = [MinValueValidator(Decimal(0)), MaxValueValidator(Decimal(100))]
    return models.DecimalField(name, max_digits=7, decimal_places=4, validators=limits)


class RetailerTexts(models.Model):
    """What the retailer says in its papers, in its own Japanese. There is at most one."""

    OPTIONAL = ("intermediary", "power_source", "cooling_off")

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    retail_number = models.CharField(
        _("retail registration number"),
        max_length=5,
        blank=True,
        validators=[RegexValidator(r"\A[A-Z][0-9]{4}\Z", _("This is a letter and 4 digits, such as A0000."))],
        help_text=_("As a retailer of electricity. Bills show it too."),
    )
    contact_hours = models.CharField(_("hours for enquiries"), max_length=100, blank=True)
    intermediary = _text(
        _("intermediary"), _("Its name, contacts and hours. Leave it empty if there is none.")
    )
    how_to_apply = _text(_("how to apply"))
    works = _text(_("who pays for meters and works"))
    other_charges = _text(_("other charges to the customer"))
    limited_discounts = _text(_("discounts with a time limit"))
    voltage = _text(_("supply voltage and frequency"))
    metering = _text(_("how use is metered and billed"))
    payment = _text(_("ways and dates of payment"))
    wheeling_duties = _text(_("the customer's duties under the wheeling terms"))
    term = _text(_("term of the contract"))
    renewal = _text(_("renewal of the contract"))
    how_to_cancel = _text(_("where and how to change or cancel"))
    cancel_limits = _text(_("time limits on changing or cancelling"))
    penalties = _text(_("penalties for changing or cancelling"))
    cancel_conditions = _text(_("other conditions on changing or cancelling"))
    termination = _text(_("change or termination by the retailer"))
    power_source = _text(
        _("grounds for claims about power sources"), _("Follows the plan's power mix. It may be left empty.")
    )
    usage_limits = _text(_("limits on use"))
    other_terms = _text(_("other important terms"))
    cooling_off = _text(
        _("cooling-off"), _("For doorstep and telephone sales. Leave it empty if you make none.")
    )

    class Meta:
        verbose_name = _("texts of the papers")
        verbose_name_plural = _("texts of the papers")
        constraints = [models.CheckConstraint(name="only_one_set_of_texts", condition=Q(id=1))]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)


class Paper(models.Model):
    """A statutory paper. `contents` are its words as issued, and never change.

    One from before a contract has no `contract` until that is made.
    """

    class Kind(models.TextChoices):
        BEFORE = "before", _("Important terms, before the contract")
        AFTER = "after", _("Terms of your contract")
        CHANGE = "change", _("Terms of your contract, after a change")

    kind = models.CharField(_("kind of paper"), max_length=6, choices=Kind)
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, blank=True, related_name="papers", verbose_name=_("contract")
    )
    issued_at = models.DateTimeField(pgettext_lazy("paper", "issued at"))
    contents = models.JSONField()
    shown_at = models.DateTimeField(_("shown on screen at"), null=True, blank=True)
    # Set when staff posted it themselves. It is then filed with `mail`, but not enclosed in it.
    posted_at = models.DateTimeField(_("recorded as posted at"), null=True, blank=True)
    mail = models.ForeignKey(
        Mail,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="papers",
        verbose_name=pgettext_lazy("paper", "letter"),
    )
    # The stored PDF, once it has been made.
    name = models.CharField(_("place in storage"), max_length=200, blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)

    class Meta:
        verbose_name = _("contract paper")
        verbose_name_plural = _("contract papers")
        ordering = ["-pk"]
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return f"{self.number} {self.get_kind_display()}"

    @property
    def number(self) -> str:
        return f"D{self.pk:07}"

    @property
    def sent_at(self) -> datetime | None:
        """When the mail server took its letter, or it was printed for the post."""
        if self.posted_at:
            return self.posted_at
        return self.mail.attempted_at if self.mail and self.mail.status in Mail.DELIVERED else None


class Consent(models.Model):
    """A customer's consent to electronic papers, with the method and file format as they were stated."""

    customer = models.ForeignKey(
        Customer, models.CASCADE, related_name="consents", verbose_name=_("customer")
    )
    wording = models.TextField(_("what was agreed to"))
    given_at = models.DateTimeField(_("consent given at"))
    withdrawn_at = models.DateTimeField(_("consent withdrawn at"), null=True, blank=True)

    class Meta:
        verbose_name = _("consent to electronic papers")
        verbose_name_plural = _("consent to electronic papers")
        default_permissions = ("add", "view")
        constraints = [
            models.UniqueConstraint(
                name="one_standing_consent", fields=["customer"], condition=Q(withdrawn_at=None)
            )
        ]

    def __str__(self) -> str:
        return str(self.customer)


class TariffDocument(models.Model):
    """The PDF of a tariff document. It serves every plan version whose terms cite its `title`."""

    title = models.CharField(_("Tariff document"), max_length=200, unique=True)
    name = models.CharField(_("place in storage"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    uploaded_at = models.DateTimeField(pgettext_lazy("tariff document", "uploaded at"))

    class Meta:
        verbose_name = _("tariff document's PDF")
        verbose_name_plural = _("tariff documents' PDFs")
        ordering = ["title"]
        default_permissions = ("add", "delete", "view")

    def __str__(self) -> str:
        return self.title


class OutageContact(models.Model):
    """Whom to phone in a power cut: an area's grid company."""

    area = models.CharField(_("Supply area"), max_length=2, choices=area_choices, unique=True)
    company = models.CharField(_("grid company"), max_length=30)
    phone = models.CharField(_("phone number"), max_length=30)

    class Meta:
        verbose_name = _("power-cut contact")
        verbose_name_plural = _("power-cut contacts")
        ordering = ["area"]

    def __str__(self) -> str:
        return self.company


class WheelingUnit(models.Model):
    """An area's average wheeling charge in yen per kWh, from a bill month until the next row."""

    area = models.CharField(_("Supply area"), max_length=2, choices=area_choices)
    voltage = models.CharField(_("Voltage"), max_length=10, choices=VOLTAGES)
    first_bill_month = MonthField(_("first bill month"))
    unit = _unit(_("average wheeling unit (yen/kWh)"))
    compensation = _unit(_("of which nuclear compensation (yen/kWh)"))
    decommissioning = _unit(_("of which decommissioning (yen/kWh)"))

    class Meta:
        verbose_name = _("wheeling unit")
        verbose_name_plural = _("wheeling units")
        ordering = ["area", "voltage", "first_bill_month"]
        constraints = [
            models.UniqueConstraint(
                name="one_wheeling_unit_a_month",
                fields=["area", "voltage", "first_bill_month"],
                violation_error_message=_("That area and voltage already have a unit from this month."),
            ),
            models.CheckConstraint(
                name="wheeling_unit_holds_its_parts",
                # Rounded because SQLite adds decimals inexactly.
                condition=Q(unit__gte=Round(F("compensation") + F("decommissioning"), 4)),
                violation_error_message=_("The two parts add up to more than the unit."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_area_display()} {self.get_voltage_display()} {self.first_bill_month:%Y-%m}"
