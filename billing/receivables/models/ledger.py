from datetime import date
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
    customer's credit. Transfers move money between the two, in pairs that cancel out.
    """

    class Kind(models.TextChoices):
        INVOICE = "invoice", pgettext_lazy("ledger", "Invoice")
        CANCELLATION = "cancellation", pgettext_lazy("ledger", "Invoice cancelled")
        PAYMENT = "payment", pgettext_lazy("ledger", "Payment")
        REVERSAL = "reversal", pgettext_lazy("ledger", "Payment reversed")
        REFUND = "refund", pgettext_lazy("ledger", "Refund")
        TRANSFER = "transfer", pgettext_lazy("ledger", "Moved to or from credit")

    class Method(models.TextChoices):
        DIRECT_DEBIT = "direct_debit", pgettext_lazy("payment method", "Direct debit")
        BANK_TRANSFER = "bank_transfer", pgettext_lazy("payment method", "Bank transfer")
        OTHER = "other", pgettext_lazy("payment method", "Other")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="ledger", verbose_name=_("customer"))
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, null=True, blank=True, related_name="ledger", verbose_name=_("invoice")
    )
    kind = models.CharField(pgettext_lazy("ledger", "kind"), max_length=12, choices=Kind)
    day = models.DateField(pgettext_lazy("ledger", "date"))
    amount = models.BigIntegerField(_("amount (yen)"))
    method = models.CharField(_("payment method"), max_length=15, choices=Method, blank=True)
    # Identifies a payment at its source, so that it is taken only once.
    reference = models.CharField(max_length=120, blank=True, editable=False)
    reverses = models.ForeignKey(
        "self", models.PROTECT, null=True, editable=False, related_name="reversals", db_index=False
    )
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

    def overdue(self, today: date) -> "ReceivableQuerySet":
        return self.unpaid().filter(due_on__lt=today)


class Receivable(models.Model):
    """Where an invoice stands: the sum of its ledger entries, kept so that lists are quick.

    A cancelled invoice has nothing outstanding and no `settled_on`. A cancellation has no row.
    """

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, primary_key=True, related_name="receivable", verbose_name=_("invoice")
    )
    due_on = models.DateField(_("due date"))
    outstanding = models.PositiveBigIntegerField(_("still to pay (yen)"))
    written_off = models.PositiveBigIntegerField(_("written off as bad debt (yen)"), default=0)
    settled_on = models.DateField(_("paid in full on"), null=True, blank=True)
    reminded_on = models.DateField(_("last reminded on"), null=True, blank=True)

    objects = ReceivableQuerySet.as_manager()

    class Meta:
        verbose_name = _("receivable")
        verbose_name_plural = _("receivables")
        indexes = [models.Index(name="unpaid_by_due_date", fields=["due_on"], condition=Q(outstanding__gt=0))]

    def __str__(self) -> str:
        return str(self.invoice)
