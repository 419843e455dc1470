"""Convenience-store slips: the collection agent, the slips that were printed, and the agent's results."""

from functools import cache

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Exists, Q, QuerySet
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import Invoice
from billing.receivables.models.debits import PaymentImport, with_corrected

# A slip is printed only while it leaves the customer this many days to pay.
FEWEST_DAYS_TO_PAY = 14


class CollectionAgent(models.Model):
    """The company that collects slips' money from the shops (収納代行会社). There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    name = models.CharField(_("agent's name"), max_length=30, help_text=_("Printed on every slip."))
    company_code = models.CharField(
        _("agent's company code"), max_length=6, help_text=_("The six digits after (91) in the barcode.")
    )
    client_code = models.CharField(
        _("our code at the agent"), max_length=5, help_text=_("Five digits, given by the agent.")
    )
    days_to_pay = models.PositiveSmallIntegerField(
        _("days that a slip can be paid"),
        default=60,
        validators=[MinValueValidator(FEWEST_DAYS_TO_PAY), MaxValueValidator(365)],
        help_text=_("Counted from the due date, or from the day of printing if that is later."),
    )

    class Meta:
        verbose_name = _("collection agent")
        verbose_name_plural = _("collection agent")
        constraints = [models.CheckConstraint(name="only_one_collection_agent", condition=Q(id=1))]

    def __str__(self) -> str:
        return self.name


class Slip(models.Model):
    """A payment slip (払込票) as it was printed. An invoice's reissued slips keep its `number`."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="slips", verbose_name=_("invoice"))
    number = models.CharField(_("slip number"), max_length=16)
    reissue = models.PositiveSmallIntegerField(_("times reissued"))
    issued_on = models.DateField(_("date of issue"))
    pay_by = models.DateField(_("last day to pay at a shop"))
    amount = models.PositiveIntegerField(_("amount (yen)"))
    tax = models.PositiveIntegerField(_("tax contained (yen)"))
    needs_stamp = models.BooleanField(_("needs a revenue stamp"))
    barcode = models.CharField(_("barcode"), max_length=44)

    class Meta:
        verbose_name = _("payment slip")
        verbose_name_plural = _("payment slips")
        constraints = [models.UniqueConstraint(name="a_slip_once", fields=["number", "reissue"])]

    def __str__(self) -> str:
        return f"{self.number}-{self.reissue}"


class ShopResultQuerySet(models.QuerySet["ShopResult"]):
    def standing(self) -> "ShopResultQuerySet":
        """The provisional reports (速報) that nothing has confirmed or withdrawn."""
        return self.filter(kind=ShopResult.Kind.REPORT, paired_with="")


class ShopResult(models.Model):
    """One row of the agent's results.

    Rows come in pairs, in either order: a report with its confirmation, and a report or money with what takes
    it back. `paired_with` is then the other's kind, or `BY_STAFF` for a report that staff gave up on.
    """

    class Kind(models.TextChoices):
        REPORT = "01", pgettext_lazy("shop result", "Provisional report")
        CONFIRMATION = "02", pgettext_lazy("shop result", "Confirmed")
        WITHDRAWAL = "03", pgettext_lazy("shop result", "Report withdrawn")
        POST_OFFICE = "12", pgettext_lazy("shop result", "Paid at a post office")
        CORRECTION = "22", pgettext_lazy("shop result", "Post office's correction")

    TAKING_BACK = (Kind.WITHDRAWAL, Kind.CORRECTION)
    BY_STAFF = "staff"

    # The same whenever this row is read, from whichever file. Its money has the same reference.
    reference = models.CharField(max_length=120, unique=True, editable=False)
    # What the rows of a pair share: the barcode up to its reissue count.
    slip_key = models.CharField(max_length=30, db_index=True, editable=False)
    kind = models.CharField(pgettext_lazy("ledger", "kind"), max_length=2, choices=Kind)
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, null=True, related_name="shop_results", verbose_name=_("invoice")
    )
    barcode = models.CharField(_("barcode"), max_length=44)
    paid_on = models.DateField(pgettext_lazy("shop result", "paid on"))
    time = models.CharField(pgettext_lazy("shop result", "time"), max_length=5)
    amount = models.BigIntegerField(_("amount (yen)"))
    shop = models.CharField(pgettext_lazy("shop result", "shop"), max_length=100, blank=True)
    paired_with = models.CharField(max_length=5, blank=True, editable=False)
    imported_in = models.ForeignKey(
        PaymentImport, models.PROTECT, related_name="shop_results", verbose_name=_("payment import")
    )

    objects = ShopResultQuerySet.as_manager()

    class Meta:
        verbose_name = _("shop result")
        verbose_name_plural = _("shop results")
        indexes = [
            models.Index(
                name="unpaired_shop_results", fields=["kind", "invoice"], condition=Q(paired_with="")
            )
        ]

    def __str__(self) -> str:
        return f"{self.paid_on} {self.get_kind_display()} {self.amount:,}"

    @property
    def is_standing(self) -> bool:
        return self.kind == self.Kind.REPORT and not self.paired_with

    @property
    def is_money(self) -> bool:
        return self.kind in (self.Kind.CONFIRMATION, self.Kind.POST_OFFICE)

    @property
    def brings_money(self) -> bool:
        """Whether this is money that no other row has taken back."""
        return self.is_money and self.paired_with not in self.TAKING_BACK


@cache
def reports_of(to_invoice: str = "invoice__") -> QuerySet[ShopResult]:
    """A subquery: the standing reports of the outer query's invoice, and of the invoices that it corrects."""
    return with_corrected(ShopResult.objects.standing(), to_invoice)


def paid_at_shop() -> Exists:
    """A condition on receivables: whether a shop has reported a payment that awaits its confirmation."""
    return Exists(reports_of())
