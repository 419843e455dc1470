"""The records of direct debit and payment imports, and the subqueries that find an invoice's debits."""

from functools import cache
from typing import TypeVar

from django.db import models
from django.db.models import Exists, F, Func, OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.banks.accounts import JAPAN_POST
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice

Row = TypeVar("Row", bound=models.Model)


class Consignor(models.Model):
    """The retailer as its bank knows it, with the account that debits are paid into. There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    code = models.CharField(_("consignor code"), max_length=10, help_text=_("Ten digits, given by the bank."))
    name = models.CharField(_("consignor name"), max_length=40, help_text=_("In kana, as the bank has it."))
    bank_code = models.CharField(_("bank code"), max_length=4)
    bank_name = models.CharField(_("bank name in kana"), max_length=15, blank=True)
    branch_code = models.CharField(_("branch code"), max_length=3)
    branch_name = models.CharField(_("branch name in kana"), max_length=15, blank=True)
    account_type = models.CharField(
        _("account type"), max_length=1, choices=Contract.AccountType, default=Contract.AccountType.ORDINARY
    )
    account_number = models.CharField(_("account number"), max_length=7)
    post_symbol = models.CharField(_("Japan Post symbol (記号)"), max_length=7, blank=True, editable=False)
    post_number = models.CharField(_("Japan Post number (番号)"), max_length=8, blank=True, editable=False)

    class Meta:
        verbose_name = _("direct debit consignor")
        verbose_name_plural = _("direct debit consignor")
        constraints = [models.CheckConstraint(name="only_one_consignor", condition=Q(id=1))]

    def __str__(self) -> str:
        return self.name


class DebitRequest(models.Model):
    """One file for the bank. It and its debits keep what was written, so it can be written again."""

    debit_on = models.DateField(_("debit date"))
    made_at = models.DateTimeField(_("made at"))
    made_by = models.CharField(_("made by"), max_length=150, blank=True)
    header = models.CharField(max_length=120, editable=False)

    class Meta:
        verbose_name = _("debit request")
        verbose_name_plural = _("debit requests")
        permissions = [("download_debitrequest", "Can download debit files, with full account numbers")]

    def __str__(self) -> str:
        return f"#{self.pk}"


class PaymentImport(models.Model):
    """A file of payments or debit results that changed something."""

    class Layout(models.TextChoices):
        ZENGIN = "zengin", _("Zengin debit results")
        AGENT = "agent", _("Collection agent's results")
        TABLE = "table", _("List of payments")
        STATEMENT = "statement", _("Bank statement")

    file_name = models.CharField(pgettext_lazy("payment import", "file"), max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64)
    layout = models.CharField(pgettext_lazy("payment import", "layout"), max_length=10, choices=Layout)
    imported_at = models.DateTimeField(pgettext_lazy("payment import", "imported at"))
    imported_by = models.CharField(pgettext_lazy("payment import", "imported by"), max_length=150, blank=True)
    payments = models.PositiveIntegerField(_("new payments"))
    yen = models.PositiveBigIntegerField(_("amount (yen)"))
    failed_debits = models.PositiveIntegerField(_("failed debits"))
    already_recorded = models.PositiveIntegerField(_("already recorded"))
    reversals = models.PositiveIntegerField(_("payments reversed"), default=0)

    class Meta:
        verbose_name = _("payment import")
        verbose_name_plural = _("payment imports")

    def __str__(self) -> str:
        return self.file_name


class DebitQuerySet(models.QuerySet["Debit"]):
    def with_invoices(self) -> "DebitQuerySet":
        """Load each debit's invoice, without its snapshot, and its request, which debits share."""
        return self.select_related("invoice").defer(*Invoice.JOINED_SNAPSHOT).prefetch_related("request")


class Debit(models.Model):
    """What one request asks of one account for one invoice, and what the bank answered."""

    class Status(models.TextChoices):
        AWAITING = "awaiting", pgettext_lazy("debit", "Awaiting the result")
        DEBITED = "debited", pgettext_lazy("debit", "Debited")
        FAILED = "failed", pgettext_lazy("debit", "Failed")
        WITHDRAWN = "withdrawn", pgettext_lazy("debit", "Withdrawn")
        PULLED = "pulled", pgettext_lazy("debit", "Pulled")

    class NewCode(models.TextChoices):
        SAME = "0", pgettext_lazy("debit", "As before")
        FIRST = "1", pgettext_lazy("debit", "First debit")
        CHANGED = "2", pgettext_lazy("debit", "Account changed")

    class Result(models.TextChoices):
        DEBITED = "0", pgettext_lazy("debit", "Debited")
        NO_FUNDS = "1", pgettext_lazy("debit", "Not enough funds")
        NO_ACCOUNT = "2", pgettext_lazy("debit", "No such account")
        STOPPED_BY_HOLDER = "3", pgettext_lazy("debit", "Stopped by the holder")
        NO_MANDATE = "4", pgettext_lazy("debit", "No mandate")
        STOPPED_BY_CONSIGNOR = "8", pgettext_lazy("debit", "Stopped by the consignor")
        OTHER = "9", pgettext_lazy("debit", "Another reason")

    ACCOUNT_FIELDS = ("bank_code", "branch_code", "account_type", "account_number")
    ANSWERED = (Status.DEBITED, Status.FAILED)
    TAKEN_BACK = (Status.WITHDRAWN, Status.PULLED)
    # These suspend the mandate. Any other failure is tried again.
    REJECTIONS = (Result.NO_ACCOUNT, Result.STOPPED_BY_HOLDER, Result.NO_MANDATE)

    request = models.ForeignKey(
        DebitRequest, models.PROTECT, related_name="debits", verbose_name=_("debit request")
    )
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="debits", verbose_name=_("invoice"))
    customer_number = models.CharField(_("customer number in the file"), max_length=20, db_index=True)
    amount = models.PositiveBigIntegerField(_("amount (yen)"))
    bank_code = models.CharField(_("bank code"), max_length=4)
    branch_code = models.CharField(_("branch code"), max_length=3)
    account_type = models.CharField(_("account type"), max_length=1, choices=Contract.AccountType)
    account_number = models.CharField(_("account number"), max_length=7)
    account_holder = models.CharField(_("account holder"), max_length=30)
    new_code = models.CharField(_("new code"), max_length=1, choices=NewCode)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.AWAITING)
    result = models.CharField(_("bank's result"), max_length=1, choices=Result, blank=True)
    answered_by = models.ForeignKey(
        PaymentImport, models.PROTECT, null=True, blank=True, verbose_name=_("payment import")
    )
    retry_on = models.DateField(_("tried again no earlier than"), null=True, blank=True)
    resumed_on = models.DateField(_("mandate resumed on"), null=True, blank=True)

    objects = DebitQuerySet.as_manager()

    class Meta:
        verbose_name = _("direct debit")
        verbose_name_plural = _("direct debits")
        indexes = [models.Index(name="failed_debits", fields=["invoice"], condition=Q(status="failed"))]
        constraints = [
            models.UniqueConstraint(
                name="one_open_debit_an_invoice", fields=["invoice"], condition=Q(status="awaiting")
            )
        ]

    def __str__(self) -> str:
        return self.customer_number

    @property
    def passbook_number(self) -> str:
        """The debited account's number as its holder knows it, as long as the contract still has it."""
        if self.bank_code == JAPAN_POST and self.invoice.contract.account_number == self.account_number:
            return self.invoice.contract.passbook_number
        return self.account_number

    @property
    def reference(self) -> str:
        """The reference of its payment in the ledger.

        The first release gave each debit a customer number of its own, so those need no id.
        """
        own_number = f"{self.invoice.number.replace('-', '')}{self.request_id:08}"
        return f"debit:{self.customer_number}" + ("" if self.customer_number == own_number else f":{self.pk}")


# Building it takes longer than running it, and it is only ever narrowed, which makes a copy.
@cache
def debits_of(to_invoice: str = "invoice__") -> QuerySet[Debit]:
    """A subquery: the debits of the outer query's invoice, and of the invoices that it corrects."""
    return with_corrected(Debit.objects.all(), to_invoice)


def with_corrected(rows: QuerySet[Row], to_invoice: str) -> QuerySet[Row]:
    """A subquery: the rows whose `invoice` is the outer query's, or one that it corrects.

    `to_invoice` is the path to that invoice: the default for receivables, and "" for invoices.
    """
    outer = OuterRef(f"{to_invoice}pk")
    # A month's invoices correct one another in turn, until one is voided.
    voided_since = Invoice.objects.filter(
        contract=OuterRef("invoice__contract"),
        bill_month=OuterRef("invoice__bill_month"),
        kind=Invoice.Kind.PERIOD,
        status=Invoice.Status.CANCELLED,
        replacement=None,
        pk__gte=OuterRef("invoice"),
        pk__lt=OuterRef(outer),
    )
    corrected = Q(~Exists(voided_since), invoice__lt=outer, invoice__kind=Invoice.Kind.PERIOD)
    return rows.filter(
        Q(invoice=outer) | corrected,
        **{f"invoice__{name}": OuterRef(to_invoice + name) for name in ("contract", "bill_month", "kind")},
    )


def awaited_debits(invoice: Invoice) -> QuerySet[Debit]:
    """The unanswered debits of this invoice, or of one that it corrects."""
    debits = Debit.objects.filter(invoice__in=invoice.with_those_replaced(), status=Debit.Status.AWAITING)
    return debits.select_related("request")


def debit_awaited() -> Exists:
    """A condition on receivables: whether a debit awaits the bank's answer."""
    return Exists(debits_of().filter(status=Debit.Status.AWAITING))


def failure_count(to_invoice: str = "invoice__") -> Subquery:
    """A subquery: how many of `debits_of(to_invoice)` have failed."""
    failed = debits_of(to_invoice).filter(status=Debit.Status.FAILED)
    return Subquery(failed.values(count=Func(F("pk"), function="COUNT", output_field=models.IntegerField())))
