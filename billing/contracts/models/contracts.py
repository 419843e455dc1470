"""Supply points and contracts, with a contract's dated rows."""

from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models.customers import Customer
from billing.rating.inputs import ContractTerms
from common.fields import MonthField
from common.months import MONTH_END, day_in, format_month, parse_month

BANK_FIELDS = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
# A Japan Post account as its holder knows it. Its bank fields are derived from these.
POST_FIELDS = ("post_symbol", "post_number")
FORWARDING_FIELDS = ("forwarding_postcode", "forwarding_address", "forwarding_phone")
# The customer's own words, which go if the contract is given to another customer.
PERSONAL_FIELDS = ("nickname", *FORWARDING_FIELDS)
# The fields of `Contract` that a file sets and the history records, besides its links to other rows.
DETAIL_FIELDS = (
    *("site_address", "start", "end", "start_kind", "reading_day", "bill_by_month_of_use", "nanaco"),
    *BANK_FIELDS,
    *POST_FIELDS,
    *("mandate_number", "mandate_confirmed", "first_bill_month"),
)
# The fields of `Conditions`, besides its plan and rates.
SIZE_FIELDS = ("amperes", "kva", "kw")
PRICED_OPTIONS = ("power_factor", "reserve", "procurement_exempt", "carbon_neutral")
CERTIFICATE_FIELDS = ("certificate", "certificate_origin")
OPTION_FIELDS = (*PRICED_OPTIONS, *CERTIFICATE_FIELDS)
LONGEST_NICKNAME = 30


class SupplyPoint(models.Model):
    """A metered connection. Its number and its usage stay when the occupant changes."""

    number = models.CharField(_("supply point number"), max_length=22, unique=True)

    class Meta:
        verbose_name = _("supply point")
        verbose_name_plural = _("supply points")

    def __str__(self) -> str:
        return self.number

    @property
    def area(self) -> str:
        return self.number[:2]


class Contract(models.Model):
    """Supply to one customer at one point, from `start` up to but not including `end`."""

    class StartKind(models.TextChoices):
        MOVE_IN = "move_in", _("Move-in or new site")
        SWITCH = "switch", _("Switch from another retailer")

    class AccountType(models.TextChoices):
        ORDINARY = "1", _("Ordinary account")
        CURRENT = "2", _("Current account")

    code = models.CharField(_("contract ID"), max_length=40, unique=True)
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="contracts", verbose_name=_("customer")
    )
    supply_point = models.ForeignKey(
        SupplyPoint, models.PROTECT, related_name="contracts", verbose_name=_("supply point")
    )
    site_address = models.CharField(_("place of use"), max_length=200)
    # The customer's own name for the site. Only they set it, and no invoice or history repeats it.
    nickname = models.CharField(_("site nickname"), max_length=LONGEST_NICKNAME, blank=True, editable=False)
    start = models.DateField(_("start of supply"))
    end = models.DateField(_("end of supply"), null=True, blank=True, help_text=_("This day is not billed."))
    start_kind = models.CharField(
        _("how supply began"),
        max_length=10,
        choices=StartKind,
        blank=True,
        help_text=_("Decides whether demand from before the start counts toward contract power."),
    )
    reading_day = models.PositiveSmallIntegerField(
        _("usual reading day"), help_text=_("1 to 31, or month-end. A shorter month is read on its last day.")
    )
    # What `reading_day` was before it changed: [the first bill month of the next day, the day], oldest first.
    earlier_reading_days = models.JSONField(default=list, editable=False)
    bill_by_month_of_use = models.BooleanField(
        _("bill month is the month of use"),
        default=False,
        help_text=_("Only for high voltage that is read on the 1st."),
    )
    first_bill_month = MonthField(
        _("first bill month"),
        null=True,
        blank=True,
        help_text=_("Set this if another system billed the earlier months."),
    )
    main_contract = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="reserves",
        verbose_name=_("main contract"),
        help_text=_("For reserve supply: the contract that carries its energy."),
    )
    nanaco = models.CharField(_("nanaco number"), max_length=16, blank=True)
    # For other points than nanaco's, by the scheme's Japanese name. See `billing.contracts.memberships`.
    member_numbers = models.JSONField(default=dict, editable=False)
    bank_code = models.CharField(_("bank code"), max_length=4, blank=True)
    branch_code = models.CharField(_("branch code"), max_length=3, blank=True)
    account_type = models.CharField(_("account type"), max_length=1, choices=AccountType, blank=True)
    account_number = models.CharField(_("account number"), max_length=7, blank=True)
    account_holder = models.CharField(_("account holder"), max_length=60, blank=True)
    post_symbol = models.CharField(_("Japan Post symbol (記号)"), max_length=7, blank=True, editable=False)
    post_number = models.CharField(_("Japan Post number (番号)"), max_length=8, blank=True, editable=False)
    mandate_number = models.CharField(
        _("mandate number"),
        max_length=20,
        blank=True,
        help_text=_("The bank's customer number for this direct debit. Left blank, one is given."),
    )
    mandate_confirmed = models.BooleanField(
        _("debited before the move to Meisai"),
        default=False,
        help_text=_("The first request then tells the bank that nothing is new. A new account clears this."),
    )
    # Where this contract's post goes from its end. See `billing.contracts.forwarding`.
    forwarding_postcode = models.CharField(_("forwarding postcode"), max_length=8, blank=True)
    forwarding_address = models.CharField(_("forwarding address"), max_length=200, blank=True)
    forwarding_phone = models.CharField(_("phone after the move"), max_length=30, blank=True)

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        constraints = [
            models.CheckConstraint(
                name="contract_ends_after_start", condition=Q(end=None) | Q(end__gt=F("start"))
            ),
            models.CheckConstraint(
                name="contract_reading_day", condition=Q(reading_day__range=(1, MONTH_END))
            ),
            models.UniqueConstraint(
                name="one_open_contract_per_supply_point",
                fields=["supply_point"],
                condition=Q(end=None, main_contract=None),
            ),
        ]

    def __str__(self) -> str:
        return self.code

    @property
    def site_name(self) -> str:
        """What the portal calls the site: its nickname, or else its address."""
        return self.nickname or self.site_address

    @property
    def passbook_number(self) -> str:
        """The account's number as its holder knows it: at Japan Post, the 番号."""
        return self.post_number or self.account_number

    @property
    def reading_days(self) -> set[int]:
        """Every usual reading day that the contract has had or is set to have."""
        return {self.reading_day, *(day for _until, day in self.earlier_reading_days)}

    @property
    def reading_day_since(self) -> date | None:
        """The first bill month of `reading_day`, if there was another day before it."""
        return parse_month(self.earlier_reading_days[-1][0]) if self.earlier_reading_days else None

    def reading_day_in(self, month: date) -> int:
        """The usual reading day that applies in that month."""
        for until, day in self.earlier_reading_days:
            if format_month(month) < until:
                return day
        return self.reading_day

    def usual_reading_in(self, month: date) -> date:
        """The date of the usual reading in that month, which is its last day if the month is short."""
        return day_in(month, self.reading_day_in(month))


class Conditions(models.Model):
    """A contract's plan, size and agreed prices, from a date until its next row."""

    class Reserve(models.TextChoices):
        LINE = "line", _("Reserve line")
        SOURCE = "source", _("Reserve source")

    class Certificate(models.TextChoices):
        NON_FOSSIL = "non_fossil", _("Non-fossil certificates")
        J_CREDIT = "j_credit", _("J-Credits")
        GREEN_POWER = "green_power", _("Green power certificates")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="conditions", verbose_name=_("contract")
    )
    effective_from = models.DateField(_("in force from"))
    plan = models.ForeignKey(
        "tariffs.Plan", models.PROTECT, related_name="conditions", verbose_name=_("plan")
    )
    amperes = models.PositiveSmallIntegerField(_("contract current (A)"), null=True, blank=True)
    kva = models.PositiveIntegerField(_("contract capacity (kVA)"), null=True, blank=True)
    kw = models.DecimalField(_("contract power (kW)"), max_digits=8, decimal_places=1, null=True, blank=True)
    # Rate name to yen, as strings so that they stay exact.
    rates = models.JSONField(_("agreed prices"), default=dict, blank=True)
    power_factor = models.PositiveSmallIntegerField(_("fixed power factor (percent)"), null=True, blank=True)
    reserve = models.CharField(_("kind of reserve"), max_length=10, choices=Reserve, blank=True)
    procurement_exempt = models.BooleanField(_("exempt from the procurement adjustment"), default=False)
    carbon_neutral = models.BooleanField(_("carbon neutral"), default=False)
    certificate = models.CharField(_("kind of certificate"), max_length=12, choices=Certificate, blank=True)
    certificate_origin = models.CharField(_("requested origin"), max_length=100, blank=True)

    class Meta:
        verbose_name = _("contract conditions")
        verbose_name_plural = _("contract conditions")
        ordering = ["effective_from"]
        constraints = [
            models.UniqueConstraint(name="one_conditions_row_a_day", fields=["contract", "effective_from"])
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.effective_from}"

    def contract_terms(self) -> ContractTerms:
        """The size, rates and options in the form that the rating engine takes."""
        size = next((size for size in (self.amperes, self.kva, self.kw) if size is not None), None)
        return ContractTerms(
            size=None if size is None else Decimal(f"{Decimal(size).normalize():f}"),
            rates={name: Decimal(price) for name, price in self.rates.items()},
            reserve=self.reserve,
            procurement_exempt=self.procurement_exempt,
            carbon_neutral=self.carbon_neutral,
            power_factor=self.power_factor,
        )


class HeldOption(models.Model):
    """One of its plan's options that a contract holds, from `start` up to but not including `end`.

    It is apart from `Conditions` because it never splits a period. See `billing.contracts.options`.
    """

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="options", verbose_name=_("contract"))
    code = models.CharField(max_length=40)
    start = models.DateField()
    end = models.DateField(null=True, blank=True)

    class Meta:
        verbose_name = _("option held")
        verbose_name_plural = _("options held")
        ordering = ["start", "code"]
        default_permissions = ()
        constraints = [
            models.CheckConstraint(
                name="option_ends_after_start", condition=Q(end=None) | Q(end__gt=F("start"))
            )
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.code}"


class LevyRelief(models.Model):
    """A certified site's relief from the renewable levy, over a range of bill months."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="reliefs", verbose_name=_("contract"))
    ratio = models.DecimalField(_("relief ratio"), max_digits=2, decimal_places=1)
    share = models.DecimalField(
        _("certified share of use"), max_digits=5, decimal_places=4, default=Decimal(1)
    )
    first_bill_month = MonthField(_("first bill month"))
    last_bill_month = MonthField(_("last bill month"), null=True, blank=True)

    class Meta:
        verbose_name = _("levy relief")
        verbose_name_plural = _("levy relief")
        ordering = ["first_bill_month"]

    def __str__(self) -> str:
        return f"{self.contract} {self.ratio}"


class EligibilityException(models.Model):
    """Staff's decision that one of a plan's conditions of entry need not hold for a contract."""

    class Rule(models.TextChoices):
        AREA = "area", _("Supply area")
        SIZE = "size", _("Size limits")
        COMBINED_SIZE = "combined_size", _("Combined 50 kW limit")
        INDIVIDUALS_ONLY = "individuals_only", _("Individuals only")
        TERM = "term", _("Term under a year")
        PLAN_LOCK = "plan_lock", _("One-year lock on the plan")
        SIZE_LOCK = "size_lock", _("One-year lock on the size")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="exceptions", verbose_name=_("contract")
    )
    rule = models.CharField(_("rule waived"), max_length=20, choices=Rule)
    reason = models.CharField(_("reason for the exception"), max_length=200)
    # Set where a commitment is waived: the exception then covers the change of that day and no other.
    change_day = models.DateField(_("only for the change of"), null=True, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("eligibility exception")
        verbose_name_plural = _("eligibility exceptions")
        ordering = ["recorded_at"]
        constraints = [models.CheckConstraint(name="exception_has_a_reason", condition=~Q(reason=""))]

    def __str__(self) -> str:
        return f"{self.contract} {self.get_rule_display()}"


class EquipmentChange(models.Model):
    """Load added or removed on a contract whose power follows demand."""

    class Kind(models.TextChoices):
        ADDED = "added", _("Equipment added")
        REMOVED = "removed", _("Equipment removed")

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="equipment_changes", verbose_name=_("contract")
    )
    day = models.DateField(_("day of the change"))
    kind = models.CharField(_("kind of change"), max_length=10, choices=Kind)
    agreed_kw = models.DecimalField(
        _("agreed contract power (kW)"),
        max_digits=8,
        decimal_places=1,
        null=True,
        blank=True,
        help_text=_("After a removal: the least contract power for 12 months."),
    )

    class Meta:
        verbose_name = _("equipment change")
        verbose_name_plural = _("equipment changes")
        ordering = ["day"]
        constraints = [
            models.UniqueConstraint(name="one_equipment_change_a_day", fields=["contract", "day"]),
            models.CheckConstraint(
                name="only_a_removal_has_agreed_power",
                condition=Q(kind="added", agreed_kw=None)
                | Q(kind="removed", agreed_kw__isnull=False, agreed_kw__gt=0),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.day}"
