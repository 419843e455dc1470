"""Money that payers sent, the holding account where it waits for its customer, and payers' known names."""

from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.receivables.models.debits import PaymentImport
from billing.receivables.models.ledger import LedgerEntry


class RemittanceQuerySet(models.QuerySet["Remittance"]):
    def waiting(self) -> "RemittanceQuerySet":
        return self.filter(held__gt=0)

    def by_bank(self) -> "RemittanceQuerySet":
        return self.filter(source=Remittance.Source.BANK)


class Remittance(models.Model):
    """A bank transfer, or a shop payment whose barcode is unknown. `held` of its yen wait for a customer."""

    class Source(models.TextChoices):
        BANK = "bank", pgettext_lazy("payment method", "Bank transfer")
        SHOP = "shop", pgettext_lazy("remittance", "Paid at a shop")

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("remittance", "Waiting")
        MATCHED = "matched", pgettext_lazy("remittance", "Matched")
        RETURNED = "returned", pgettext_lazy("remittance", "Returned to the payer")
        OTHER = "other", pgettext_lazy("remittance", "Not a customer's money")
        CANCELLED = "cancelled", pgettext_lazy("remittance", "Cancelled by the bank or agent")

    class Basis(models.TextChoices):
        NUMBER = "number", pgettext_lazy("remittance", "Number")
        LEARNED = "learned", pgettext_lazy("remittance", "Learned name")
        KANA = "kana", pgettext_lazy("remittance", "Kana and amount")
        STAFF = "staff", pgettext_lazy("remittance", "Decided by staff")

    # The same whenever this money is read, from whichever file.
    reference = models.CharField(max_length=120, unique=True, editable=False)
    source = models.CharField(_("payment method"), max_length=10, choices=Source, default=Source.BANK)
    account = models.CharField(_("receiving account"), max_length=20, blank=True)
    day = models.DateField(_("received on"))
    amount = models.PositiveBigIntegerField(_("amount (yen)"))
    name = models.CharField(_("payer's name"), max_length=200, blank=True)
    payer_code = models.CharField(_("payer's code"), max_length=200, blank=True)
    edi = models.CharField(_("EDI information"), max_length=200, blank=True)
    # What staff wrote beside the row, or a slip's barcode.
    note = models.CharField(pgettext_lazy("ledger", "note"), max_length=200, blank=True)
    imported_in = models.ForeignKey(
        PaymentImport, models.PROTECT, null=True, related_name="remittances", verbose_name=_("file")
    )
    held = models.PositiveBigIntegerField(_("waiting (yen)"), default=0)
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.WAITING)
    basis = models.CharField(_("matched by"), max_length=10, choices=Basis, blank=True)
    cancelled_on = models.DateField(pgettext_lazy("remittance", "cancelled on"), null=True, blank=True)
    # How often it has been decided or undone. A form carries it, and so acts once.
    revision = models.PositiveIntegerField(default=0, editable=False)

    objects = RemittanceQuerySet.as_manager()

    class Meta:
        verbose_name = _("incoming transfer")
        verbose_name_plural = _("incoming transfers")
        indexes = [
            models.Index(name="remittances_by_day", fields=["day", "id"]),
            models.Index(name="remittances_waiting", fields=["day"], condition=Q(held__gt=0)),
        ]
        constraints = [
            models.CheckConstraint(name="no_more_held_than_came", condition=Q(held__lte=F("amount")))
        ]

    def __str__(self) -> str:
        return f"{self.day} {self.name or self.note} {self.amount:,}"


class HoldingEntry(models.Model):
    """Money into the holding account (仮受金) if `amount` is positive, or out of it. Rows are only added.

    A transfer that is matched on import never enters it. `day` is the day that the entry counts from: a match
    has the day on which the money came, like its `ledger_entry`, and an undoing the day of what it undoes.
    """

    class Kind(models.TextChoices):
        RECEIVED = "received", pgettext_lazy("holding", "Received")
        MATCHED = "matched", pgettext_lazy("remittance", "Matched")
        UNMATCHED = "unmatched", pgettext_lazy("holding", "Match undone")
        RETURNED = "returned", pgettext_lazy("remittance", "Returned to the payer")
        OTHER = "other", pgettext_lazy("remittance", "Not a customer's money")
        CANCELLED = "cancelled", pgettext_lazy("remittance", "Cancelled by the bank or agent")
        RESTORED = "restored", pgettext_lazy("holding", "Put back")

    remittance = models.ForeignKey(Remittance, models.PROTECT, related_name="holding_entries")
    kind = models.CharField(pgettext_lazy("ledger", "kind"), max_length=10, choices=Kind)
    day = models.DateField(pgettext_lazy("ledger", "date"), db_index=True)
    amount = models.BigIntegerField(_("amount (yen)"))
    # The payment of a match, or the reversal that undid it. The bank account has no part in either.
    ledger_entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="holding_entry")
    recorded_on = models.DateField(_("recorded on"))
    recorded_by = models.CharField(_("recorded by"), max_length=150, blank=True)
    note = models.CharField(pgettext_lazy("ledger", "note"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("holding account entry")
        verbose_name_plural = _("holding account entries")

    def __str__(self) -> str:
        return f"{self.day} {self.get_kind_display()} {self.amount:,}"


class LearnedName(models.Model):
    """A name under which a customer's money has come. `key` is its spelling for comparison."""

    key = models.CharField(max_length=200, editable=False)
    name = models.CharField(_("payer's name"), max_length=200)
    customer = models.ForeignKey(
        Customer, models.CASCADE, related_name="learned_names", verbose_name=_("customer")
    )
    learned_on = models.DateField(_("learned on"))

    class Meta:
        verbose_name = _("learned payer's name")
        verbose_name_plural = _("learned payers' names")
        constraints = [models.UniqueConstraint(name="a_name_learned_once", fields=["key", "customer"])]

    def __str__(self) -> str:
        return self.name


class TransferSettings(models.Model):
    """How transfers are matched. There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    fee_limit = models.PositiveIntegerField(
        _("largest bank fee (yen)"),
        default=880,
        validators=[MaxValueValidator(10_000)],
        help_text=_("A transfer that is short by up to this settles its invoice. With 0, none does."),
    )

    class Meta:
        verbose_name = verbose_name_plural = _("bank fee limit")
        constraints = [models.CheckConstraint(name="only_one_set_of_transfer_settings", condition=Q(id=1))]

    def __str__(self) -> str:
        return str(self._meta.verbose_name)


def bank_fee_limit() -> int:
    """The most that is written off as a bank fee, in yen."""
    return (TransferSettings.objects.first() or TransferSettings()).fee_limit
