"""The append-only ledger, and the balance that is kept for each invoice."""

from typing import Any, NoReturn

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice


def _refuse_to_rewrite() -> NoReturn:
    raise TypeError("The ledger is append-only. Post an entry that undoes the wrong one.")


class LedgerQuerySet(models.QuerySet["LedgerEntry"]):
    def update(self, **kwargs: Any) -> NoReturn:
        _refuse_to_rewrite()

    def delete(self) -> NoReturn:
        _refuse_to_rewrite()


class LedgerEntry(models.Model):
    """A change in what a customer owes: up if `amount` is positive, down if negative.

    An invoice's entries sum to what is still to pay on it. Those without an invoice sum to minus the
    customer's credit. Transfers move money between the two, in pairs that cancel out. They and recoveries are
    derived from the other entries by `billing.receivables.allocation`.
    """

    class Kind(models.TextChoices):
        INVOICE = "invoice", pgettext_lazy("ledger", "Invoice")
        CANCELLATION = "cancellation", pgettext_lazy("ledger", "Invoice cancelled")
        PAYMENT = "payment", pgettext_lazy("ledger", "Payment")
        REVERSAL = "reversal", pgettext_lazy("ledger", "Payment reversed")
        REFUND = "refund", pgettext_lazy("ledger", "Refund")
        REFUND_REVERSAL = "refund_reversal", pgettext_lazy("ledger", "Refund reversed")
        BAD_DEBT = "bad_debt", pgettext_lazy("ledger", "Bad debt written off")
        BANK_FEE = "bank_fee", pgettext_lazy("ledger", "Bank fee written off")
        WRITE_OFF_REVERSAL = "write_off_reversal", pgettext_lazy("ledger", "Write-off reversed")
        RECOVERY = "recovery", pgettext_lazy("ledger", "Write-off recovered or lapsed")
        TRANSFER = "transfer", pgettext_lazy("ledger", "Moved to or from credit")

    DERIVED = (Kind.RECOVERY, Kind.TRANSFER)
    WRITE_OFFS = (Kind.BAD_DEBT, Kind.BANK_FEE)
    REVERSED_BY: dict[str, str] = {
        Kind.PAYMENT: Kind.REVERSAL,
        Kind.REFUND: Kind.REFUND_REVERSAL,
        Kind.BAD_DEBT: Kind.WRITE_OFF_REVERSAL,
        Kind.BANK_FEE: Kind.WRITE_OFF_REVERSAL,
    }

    class Method(models.TextChoices):
        DIRECT_DEBIT = "direct_debit", pgettext_lazy("payment method", "Direct debit")
        BANK_TRANSFER = "bank_transfer", pgettext_lazy("payment method", "Bank transfer")
        SHOP = "shop", pgettext_lazy("payment method", "Payment slip")
        OTHER = "other", pgettext_lazy("payment method", "Other")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="ledger", verbose_name=_("customer"))
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, null=True, blank=True, related_name="ledger", verbose_name=_("invoice")
    )
    kind = models.CharField(pgettext_lazy("ledger", "kind"), max_length=20, choices=Kind)
    day = models.DateField(pgettext_lazy("ledger", "date"))
    amount = models.BigIntegerField(_("amount (yen)"))
    method = models.CharField(_("payment method"), max_length=15, choices=Method, blank=True)
    # Identifies a payment at its source, so that it is taken only once.
    reference = models.CharField(max_length=120, blank=True, editable=False)
    # The yen of a direct debit that no earlier request had asked for, which bear no interest.
    first_asked = models.PositiveBigIntegerField(default=0, editable=False)
    reverses = models.ForeignKey(
        "self", models.PROTECT, null=True, editable=False, related_name="reversals", db_index=False
    )
    # The transfer that a payment, or the write-off of its bank fee, came from.
    remittance = models.ForeignKey(
        "Remittance", models.PROTECT, null=True, editable=False, related_name="ledger"
    )
    # When a reversal was made, which may be long after the `day` that it is dated back to.
    entered_on = models.DateField(null=True, editable=False)
    note = models.CharField(pgettext_lazy("ledger", "note"), max_length=200, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150, blank=True)

    objects = LedgerQuerySet.as_manager()

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = pgettext_lazy("accounts", "ledger")
        indexes = [
            models.Index(name="credit_entries", fields=["customer"], condition=Q(invoice=None)),
            models.Index(name="ledger_by_day", fields=["day", "id"]),
        ]
        constraints = [
            models.UniqueConstraint(name="a_payment_once", fields=["reference"], condition=~Q(reference="")),
            models.UniqueConstraint(
                name="a_reversal_once", fields=["reverses"], condition=Q(reverses__isnull=False)
            ),
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.get_kind_display()} {self.amount:,}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            _refuse_to_rewrite()
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        _refuse_to_rewrite()


class ReceivableQuerySet(models.QuerySet["Receivable"]):
    def unpaid(self) -> "ReceivableQuerySet":
        return self.filter(outstanding__gt=0)


class Receivable(models.Model):
    """An invoice's balance: the sum of its ledger entries, kept so that lists are quick.

    `settled_on` is set only on an invoice in force that is paid in full. A cancellation has no row. A voided
    invoice can be owed: a payment that named it was refunded, and then reversed.
    """

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, primary_key=True, related_name="receivable", verbose_name=_("invoice")
    )
    due_on = models.DateField(_("due date"))
    outstanding = models.PositiveBigIntegerField(_("still to pay (yen)"))
    written_off = models.PositiveBigIntegerField(_("written off as bad debt (yen)"), default=0)
    settled_on = models.DateField(_("paid in full on"), null=True, blank=True)
    reminded_on = models.DateField(_("last reminded on"), null=True, blank=True)
    # Copied from the settings when the invoice is first paid late.
    interest_rate = models.DecimalField(max_digits=12, decimal_places=10, null=True, editable=False)
    grace_days = models.PositiveIntegerField(default=0, editable=False)
    # Interest charged beyond the formula. Below zero it was waived; above, it waits for staff to credit it.
    interest_difference = models.BigIntegerField(_("interest billed too high (yen)"), default=0)
    # True from the migration until `init` has brought the customer's ledger into line.
    is_format_1 = models.BooleanField(default=False, editable=False)

    objects = ReceivableQuerySet.as_manager()

    class Meta:
        verbose_name = _("receivable")
        verbose_name_plural = _("receivables")
        indexes = [
            models.Index(name="unpaid_by_amount", fields=["outstanding"], condition=Q(outstanding__gt=0)),
            models.Index(name="unpaid_by_due_date", fields=["due_on"], condition=Q(outstanding__gt=0)),
            models.Index(
                name="interest_too_high", fields=["invoice"], condition=Q(interest_difference__gt=0)
            ),
        ]

    def __str__(self) -> str:
        return str(self.invoice)
