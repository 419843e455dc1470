"""Applications for supply."""

from datetime import date
from decimal import Decimal

from django.core import signing
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Conditions, Contract, Customer
from billing.notices.models import CustomerRequest
from billing.papers.models import Paper
from common.formats import quantity
from tariffs.models import Plan
from tariffs.terms.size import UNIT_SYMBOLS

# Links that have been mailed depend on this text.
STATUS_PATH = "/apply/status/"


def link_signer() -> signing.Signer:
    return signing.Signer(salt=STATUS_PATH, sep=".")


class ApplicationQuerySet(models.QuerySet["Application"]):
    def waiting_for_staff(self) -> "ApplicationQuerySet":
        return self.filter(Q(status__in=Application.OPEN) | Q(switch_to_cancel=True))


class Application(models.Model):
    """What someone asked for on the sign-up form, and how far staff have got with it.

    Staff see it only once its e-mail address is verified. Accepting it makes the `contract`.
    """

    class Status(models.TextChoices):
        UNVERIFIED = "unverified", pgettext_lazy("application", "Address not verified")
        RECEIVED = "received", pgettext_lazy("application", "Received")
        REQUESTED = "requested", pgettext_lazy("application", "Switch requested")
        MATCHED = "matched", pgettext_lazy("application", "Switch agreed")
        ACCEPTED = "accepted", pgettext_lazy("application", "Contract made")
        DECLINED = "declined", pgettext_lazy("application", "Declined")
        WITHDRAWN = "withdrawn", pgettext_lazy("application", "Withdrawn")

    OPEN = (Status.RECEIVED, Status.REQUESTED, Status.MATCHED)

    # A digest of the form and its answers, so that sending them twice makes one application.
    key = models.CharField(max_length=64, unique=True, editable=False)
    status = models.CharField(
        _("status"), max_length=10, choices=Status, default=Status.UNVERIFIED, db_index=True
    )
    submitted_at = models.DateTimeField(pgettext_lazy("application", "applied at"))
    language = models.CharField(max_length=2, editable=False)

    kind = models.CharField(
        pgettext_lazy("application", "kind of application"), max_length=10, choices=Contract.StartKind
    )
    plan = models.ForeignKey(Plan, models.PROTECT, related_name="+", verbose_name=_("plan"))
    size = models.DecimalField(max_digits=8, decimal_places=1, null=True, blank=True)
    size_unit = models.CharField(max_length=7, blank=True)
    wished_on = models.DateField(pgettext_lazy("application", "first day of use"), null=True, blank=True)
    site_address = models.CharField(_("place of use"), max_length=200)
    supply_point = models.CharField(_("supply point number"), max_length=22, blank=True)
    old_retailer = models.CharField(_("present retailer"), max_length=100, blank=True)
    old_customer_number = models.CharField(_("customer number there"), max_length=40, blank=True)

    # Set for a customer who is moving, whose details these then repeat.
    customer = models.ForeignKey(
        Customer,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="applications",
        verbose_name=_("customer"),
    )
    move = models.ForeignKey(
        CustomerRequest, models.SET_NULL, null=True, blank=True, related_name="applications", editable=False
    )
    type = models.CharField(_("customer type"), max_length=10, choices=Customer.Type)
    name = models.CharField(_("name"), max_length=100)
    name_kana = models.CharField(_("name in kana"), max_length=200, blank=True)
    email = models.CharField(_("e-mail address"), max_length=254, db_index=True)
    phone = models.CharField(_("phone number"), max_length=30, blank=True)
    postcode = models.CharField(_("postcode"), max_length=8)
    address = models.CharField(_("address"), max_length=200)
    delivery = models.CharField(_("delivery of statements"), max_length=5, choices=Customer.Delivery)
    pays_by_debit = models.BooleanField(default=False)
    # These three are emptied when the application closes. `account` has a contract's bank fields.
    nanaco = models.CharField(_("nanaco number"), max_length=16, blank=True)
    member_number = models.CharField(max_length=40, blank=True)
    account = models.JSONField(default=dict, blank=True)
    paper = models.OneToOneField(Paper, models.PROTECT, related_name="+")

    requested_on = models.DateField(_("switch requested on"), null=True, blank=True)
    matched_on = models.DateField(
        _("matched on"),
        null=True,
        blank=True,
        help_text=_("The day on which the present retailer's consent met our request."),
    )
    meter_change = models.BooleanField(_("the meter must be changed"), default=False)
    reading_day = models.PositiveSmallIntegerField(_("usual reading day"), null=True, blank=True)
    # Declined or withdrawn after the switch was requested, until staff have cancelled that too.
    switch_to_cancel = models.BooleanField(default=False)
    message = models.CharField(_("message to the applicant"), max_length=200, blank=True)
    closed_at = models.DateTimeField(_("decided at"), null=True, blank=True)
    contract = models.OneToOneField(
        Contract,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="application",
        verbose_name=_("contract"),
    )

    objects = ApplicationQuerySet.as_manager()

    class Meta:
        verbose_name = _("application for supply")
        verbose_name_plural = _("applications for supply")
        default_permissions = ("change", "view")
        constraints = [
            models.CheckConstraint(
                name="accepted_application_has_its_contract",
                condition=Q(status="accepted", contract__isnull=False)
                | (~Q(status="accepted") & Q(contract=None)),
            ),
            models.CheckConstraint(
                name="only_a_move_in_has_a_day",
                condition=Q(kind="move_in", wished_on__isnull=False) | Q(kind="switch", wished_on=None),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"W{self.pk:06}"

    @property
    def status_path(self) -> str:
        """The applicant's own page. The key goes in the query, which Django's log lines leave out."""
        return f"{STATUS_PATH}?key={link_signer().sign(str(self.pk))}"

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def outlives_its_move(self) -> bool:
        """Whether it is still open, though the move that it came with is off and no other is asked for."""
        if not (self.is_open and self.move) or self.move.contract.end:
            return False
        waiting = self.move.contract.requests.filter(status=CustomerRequest.Status.OPEN)
        return not waiting.filter(kind=CustomerRequest.Kind.MOVE_OUT).exists()

    @property
    def withdrawal_path(self) -> str:
        return self.status_path.replace("?", "withdraw/?")

    @property
    def is_switch(self) -> bool:
        return self.kind == Contract.StartKind.SWITCH

    @property
    def size_text(self) -> str:
        return "" if self.size is None else quantity(self.size, UNIT_SYMBOLS[self.size_unit])

    def conditions(self, start: date) -> Conditions:
        """The plan and size asked for, unsaved."""
        size: Decimal | int | None = self.size
        if size is not None and self.size_unit != "kw":
            size = int(size)
        return Conditions(plan=self.plan, effective_from=start, **({self.size_unit: size} if size else {}))
