"""Invoices, with their issuer, their numbering and the periods that were voided."""

from functools import cached_property
from typing import Any

from django.core.validators import RegexValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Contract, Customer
from billing.invoicing import snapshot
from billing.invoicing.snapshot import InvoiceHeader
from billing.rating.inputs import Request
from billing.rating.results import Bill
from common.fields import MonthField
from common.months import format_month


class Issuer(models.Model):
    """The retailer that sends the invoices. There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    name = models.CharField(_("company name"), max_length=100)
    registration_number = models.CharField(
        _("registration number"),
        max_length=14,
        validators=[RegexValidator(r"\AT[0-9]{13}\Z", _("A registration number is T and 13 digits."))],
        help_text=_("As an issuer of qualified invoices: T and 13 digits."),
    )
    address = models.CharField(_("address"), max_length=200, blank=True)
    phone = models.CharField(_("telephone"), max_length=30, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)
    payment_instructions = models.CharField(
        _("how to pay"),
        max_length=200,
        blank=True,
        help_text=_(
            "Printed for customers who do not pay by direct debit, such as the account to transfer to."
        ),
    )

    class Meta:
        verbose_name = _("issuer")
        verbose_name_plural = _("issuer")
        constraints = [models.CheckConstraint(name="only_one_issuer", condition=Q(id=1))]

    def __str__(self) -> str:
        return self.name


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def live(self) -> "InvoiceQuerySet":
        """Invoices in force for a period of supply. That leaves out invoices of one-offs alone."""
        return self.filter(status=Invoice.Status.ISSUED, kind=Invoice.Kind.PERIOD)

    def priced(self) -> "InvoiceQuerySet":
        """Those that Meisai priced, and which so have a snapshot. That leaves out opening balances."""
        return self.exclude(kind=Invoice.Kind.OPENING)

    def opening(self) -> "InvoiceQuerySet":
        """Opening balances in force."""
        return self.filter(status=Invoice.Status.ISSUED, kind=Invoice.Kind.OPENING)

    def for_lists(self) -> "InvoiceQuerySet":
        """Leave out the snapshot's columns, which are most of a row."""
        return self.defer(*Invoice.SNAPSHOT)


class Invoice(models.Model):
    """An issued invoice or cancellation. It is frozen: only its status changes, when it is cancelled.

    A cancellation repeats the documents of the invoice that it `cancels`, with the figures here negated.
    """

    class Status(models.TextChoices):
        ISSUED = "issued", pgettext_lazy("invoice status", "Issued")
        CANCELLED = "cancelled", pgettext_lazy("invoice status", "Cancelled")
        CANCELLATION = "cancellation", pgettext_lazy("invoice status", "Cancellation")

    class Kind(models.TextChoices):
        PERIOD = "period", pgettext_lazy("invoice kind", "Electricity")
        # It follows a contract's final bill and repeats that bill's period, but its own bill has no parts.
        ONE_OFFS = "one_offs", pgettext_lazy("invoice kind", "Charges after the final bill")
        # A debt or credit that another system left open. It has only `amount_due` and `due_on`: no snapshot,
        # PDF or statement, and its month and period only repeat the day of its ledger entry.
        OPENING = "opening", pgettext_lazy("invoice kind", "Carried over")

    FIGURES = ("kwh", "total", "tax", "points", "amount_due")
    # The frozen JSON, which is most of a row, and its names in a query that joins to invoices.
    SNAPSHOT = ("heading_json", "request_json", "bill_json")
    JOINED_SNAPSHOT = tuple(f"invoice__{name}" for name in SNAPSHOT)

    number = models.CharField(_("invoice number"), max_length=64, unique=True)
    # What the other system called an opening balance. `number` is the same wherever that is safe and free.
    reference = models.CharField(_("number in the former system"), max_length=100, blank=True, editable=False)
    status = models.CharField(_("status"), max_length=12, choices=Status, default=Status.ISSUED)
    kind = models.CharField(_("kind of invoice"), max_length=10, choices=Kind, default=Kind.PERIOD)
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="invoices", verbose_name=_("contract")
    )
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="invoices", verbose_name=_("customer")
    )
    bill_month = MonthField(_("bill month"), db_index=True)
    start = models.DateField(_("first day billed"))
    end = models.DateField(_("closing reading day"))
    issued_on = models.DateField(_("date of issue"))
    due_on = models.DateField(_("due date"))
    kwh = models.BigIntegerField(_("usage (kWh)"))
    total = models.BigIntegerField(_("total (yen)"))
    tax = models.BigIntegerField(_("tax contained (yen)"))
    points = models.BigIntegerField(_("points"))
    # The total plus whatever is billed apart from it, such as late interest.
    amount_due = models.BigIntegerField(_("amount billed (yen)"), db_index=True)
    cancels = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="cancellation", verbose_name=_("cancels")
    )
    replaces = models.OneToOneField(
        "self", models.PROTECT, null=True, blank=True, related_name="replacement", verbose_name=_("replaces")
    )
    reason = models.CharField(_("reason for the correction"), max_length=200, blank=True)
    heading_json = models.TextField(editable=False)
    request_json = models.TextField(editable=False)
    bill_json = models.TextField(editable=False)

    objects = InvoiceQuerySet.as_manager()

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        indexes = [
            models.Index(name="invoices_by_reference", fields=["reference"], condition=~Q(reference="")),
            models.Index(name="opening_balances", fields=["reference"], condition=Q(kind="opening")),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_live_invoice_a_month",
                fields=["contract", "bill_month"],
                condition=Q(status="issued", kind="period"),
            ),
            models.UniqueConstraint(
                name="one_live_invoice_from_a_day",
                fields=["contract", "start"],
                condition=Q(status="issued", kind="period"),
            ),
            models.UniqueConstraint(
                name="one_live_balance_a_reference",
                fields=["reference", "contract"],
                condition=Q(status="issued", kind="opening"),
            ),
            models.CheckConstraint(name="invoice_ends_after_start", condition=Q(end__gt=F("start"))),
        ]

    def __str__(self) -> str:
        return self.reference or self.number

    @property
    def is_opening(self) -> bool:
        return self.kind == self.Kind.OPENING

    @cached_property
    def header(self) -> InvoiceHeader:
        return snapshot.read_header(self.heading_json)

    @cached_property
    def request(self) -> Request:
        return snapshot.read_request(self.request_json)

    @cached_property
    def bill(self) -> Bill:
        return snapshot.read_bill(self.bill_json)

    @cached_property
    def points_entry(self) -> Any:
        """The `PointsEntry` for the points that it earns, if any. It costs a query, so lists avoid it."""
        return self.points_entries.filter(kind="earned").first()

    def with_those_replaced(self) -> list["Invoice"]:
        """This invoice, the one it corrects, and so on back to the first."""
        return [self, *(self.replaces.with_those_replaced() if self.replaces else [])]

    def latest_version(self) -> "Invoice":
        """This invoice or, if it has been corrected, the last of its replacements.

        It goes by `status` as loaded, and so costs no query for an invoice in force.
        """
        invoice = self
        while invoice.status == self.Status.CANCELLED and (
            replacement := Invoice.objects.for_lists().filter(replaces=invoice).first()
        ):
            invoice = replacement
        return invoice

    @property
    def prepaid(self) -> int:
        """What credit or earlier payments covered on the day of issue. A cancellation asks for nothing."""
        return self.header.prepaid if self._is_priced_bill else 0

    @property
    def left_at_issue(self) -> int:
        """The yen that the statement asked for, after what was prepaid or written off."""
        return self.amount_due - self.prepaid - (self.header.written_off if self._is_priced_bill else 0)

    @property
    def _is_priced_bill(self) -> bool:
        return self.sign > 0 and not self.is_opening

    @property
    def sign(self) -> int:
        """What the figures in `bill` are multiplied by."""
        return -1 if self.status == self.Status.CANCELLATION else 1


class VoidedPeriod(models.Model):
    """A bill month whose invoice was cancelled with no replacement. No run bills it until it is reopened."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="voided_periods", db_index=False)
    bill_month = MonthField(_("bill month"))
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="+", verbose_name=_("invoice"))

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(name="one_void_a_month", fields=["contract", "bill_month"])]

    def __str__(self) -> str:
        return f"{self.contract} {format_month(self.bill_month)}"


class InvoiceCounter(models.Model):
    """The last number given out in a bill month. Unlike a sequence it rolls back, so numbers have no gaps."""

    bill_month = MonthField(unique=True)
    last = models.PositiveIntegerField(default=0)

    def __str__(self) -> str:
        return f"{format_month(self.bill_month)} {self.last}"
