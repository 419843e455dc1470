"""Customers, supply points and contracts, with a contract's dated rows and its history."""

from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.rating.inputs import ContractTerms
from common import names
from common.fields import MonthField
from common.months import MONTH_END, day_in, format_month, parse_month
from common.search_keys import KeyedQuerySet, KeyField

BANK_FIELDS = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
# A Japan Post account as its holder knows it. Its bank fields are derived from these.
POST_FIELDS = ("post_symbol", "post_number")
# The fields of `Customer` that a file sets and the history records.
CUSTOMER_FIELDS = ("name", "name_kana", "type", "email", "delivery", "postcode", "address", "phone")
# The fields of `Contract` that a file sets and the history records, besides its links to other rows.
DETAIL_FIELDS = (
    *("site_address", "start", "end", "start_kind", "reading_day", "bill_by_month_of_use", "nanaco"),
    *BANK_FIELDS,
    *POST_FIELDS,
    *("mandate_number", "mandate_confirmed", "first_bill_month"),
)
# The fields of `Conditions`, besides its plan and rates.
SIZE_FIELDS = ("amperes", "kva", "kw")
PRICED_OPTIONS = ("reserve", "procurement_exempt", "carbon_neutral")
CERTIFICATE_FIELDS = ("certificate", "certificate_origin")
OPTION_FIELDS = (*PRICED_OPTIONS, *CERTIFICATE_FIELDS)


class Customer(models.Model):
    """The person or company that is billed. `code` is the retailer's own ID for them."""

    class Type(models.TextChoices):
        INDIVIDUAL = "individual", _("Individual or sole proprietor")
        COMPANY = "company", _("Company")

    class Delivery(models.TextChoices):
        EMAIL = "email", pgettext_lazy("delivery", "By e-mail")
        PAPER = "paper", pgettext_lazy("delivery", "On paper")

    code = models.CharField(_("customer ID"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=100)
    name_kana = models.CharField(_("name in kana"), max_length=200, blank=True)
    # Not an EmailField, whose validator refuses the old mobile addresses that `parse_email` accepts.
    email = models.CharField(
        _("e-mail address"),
        max_length=254,
        blank=True,
        db_index=True,
        help_text=_("Without one, the customer has no login and gets statements on paper."),
    )
    postcode = models.CharField(_("postcode"), max_length=8, blank=True, db_index=True)
    address = models.CharField(_("address"), max_length=200)
    phone = models.CharField(_("phone number"), max_length=30, blank=True)
    delivery = models.CharField(
        _("delivery of statements"), max_length=5, choices=Delivery, default=Delivery.EMAIL
    )
    type = models.CharField(_("customer type"), max_length=10, choices=Type, default=Type.INDIVIDUAL)
    # Customers who share an address share its login, as they share its inbox.
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="customers",
        verbose_name=_("login"),
    )
    attach_pdf = models.BooleanField(_("attach the PDF to mail"), default=True)
    name_key = KeyField("name", names.name_key, max_length=100)
    kana_key = KeyField("name_kana", names.kana_key, max_length=200)
    phone_key = KeyField("phone", names.phone_key, max_length=30)

    objects = KeyedQuerySet.as_manager()

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")
        constraints = [
            models.CheckConstraint(
                name="no_address_means_paper_and_no_login",
                condition=~Q(email="") | Q(delivery="paper", user=None),
            )
        ]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"


class CustomerNote(models.Model):
    """What staff noted about a customer. Notes are only ever added: a later one corrects a mistake."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="notes", verbose_name=_("customer"))
    day = models.DateField(pgettext_lazy("note", "day"))
    text = models.TextField(pgettext_lazy("note", "note"), max_length=2000)
    is_contact = models.BooleanField(_("We were in touch with the customer"), default=False)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("customer note")
        verbose_name_plural = _("customer notes")
        ordering = ["-day", "-pk"]
        default_permissions = ("add", "view")
        constraints = [models.CheckConstraint(name="note_has_text", condition=~Q(text=""))]

    def __str__(self) -> str:
        return f"{self.customer_id} {self.day}"


class FormerAddress(models.Model):
    """An e-mail address that the customer replaced by themselves, which an import may not bring back."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="former_addresses")
    email = models.EmailField()
    replaced_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.email


class Invitation(models.Model):
    """When a login was last invited to set its password."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="invitation")
    invited_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.user_id} {self.invited_at:%Y-%m-%d}"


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
        )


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


class ContractEvent(models.Model):
    """An entry in a contract's history. Entries are only ever added, through `billing.contracts.audit`."""

    class Kind(models.TextChoices):
        MOVE_IN = "move_in", pgettext_lazy("step", "New contract")
        AMENDED = "amended", pgettext_lazy("step", "Details corrected")
        MOVE_OUT = "move_out", pgettext_lazy("step", "Move-out")
        MOVE_OUT_WITHDRAWN = "move_out_withdrawn", pgettext_lazy("step", "Move-out taken back")
        CHANGE = "change", pgettext_lazy("step", "Change of conditions")
        CHANGE_BY_US = "change_by_us", pgettext_lazy("step", "Change decided by us")
        CORRECTION = "correction", pgettext_lazy("step", "Billed conditions corrected")
        CHANGE_WITHDRAWN = "change_withdrawn", pgettext_lazy("step", "Change withdrawn")
        EQUIPMENT = "equipment", pgettext_lazy("step", "Equipment change")
        EQUIPMENT_WITHDRAWN = "equipment_withdrawn", pgettext_lazy("step", "Equipment change withdrawn")
        READING_DATE = "reading_date", pgettext_lazy("step", "Reading date set")
        READING_DATE_REMOVED = "reading_date_removed", pgettext_lazy("step", "Reading date removed")
        RELIEF = "relief", pgettext_lazy("step", "Levy relief set")
        RELIEF_REVOKED = "relief_revoked", pgettext_lazy("step", "Levy relief revoked")
        ONE_OFF = "one_off", pgettext_lazy("step", "One-off amount added")
        ONE_OFF_WITHDRAWN = "one_off_withdrawn", pgettext_lazy("step", "One-off amount withdrawn")
        VOID = "void", pgettext_lazy("step", "Invoice voided")
        REOPENED = "reopened", pgettext_lazy("step", "Voided period reopened")
        READING_DAY = "reading_day", pgettext_lazy("step", "Usual reading day changed")
        MANDATE = "mandate", pgettext_lazy("step", "Direct debit suspended or resumed")
        DEBIT_PULLED = "debit_pulled", pgettext_lazy("step", "Debit pulled from its request")
        NANACO = "nanaco", pgettext_lazy("step", "nanaco number changed by the customer")
        CUSTOMER = "customer", pgettext_lazy("step", "Customer's details changed")

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="events", verbose_name=_("contract"))
    kind = models.CharField(_("step taken"), max_length=24, choices=Kind)
    effective_from = models.DateField(_("in force from"), null=True, blank=True)
    # A list of [fact, before, after].
    changes = models.JSONField(default=list, editable=False)
    reason = models.CharField(_("reason"), max_length=200, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("contract history")
        verbose_name_plural = _("contract history")
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.contract} {self.get_kind_display()}"
