"""One-off charges and credits, including late interest."""

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models.invoices import Invoice
from billing.rating.inputs import OneOff, SupplyPeriod
from common.text import Text


class OneOffCharge(models.Model):
    """A charge, or if negative a credit, that goes on the contract's next invoice."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="one_offs", verbose_name=_("contract")
    )
    label = models.CharField(_("reason shown on the invoice"), max_length=100)
    label_en = models.CharField(_("the same in English"), max_length=100, blank=True)
    amount = models.BigIntegerField(_("amount (yen)"), help_text=_("Negative for a credit."))
    taxable = models.BooleanField(
        _("includes consumption tax"),
        default=True,
        help_text=_("An amount outside tax, such as a penalty, is shown apart from the invoice's total."),
    )
    invoice = models.ForeignKey(
        Invoice, models.PROTECT, null=True, blank=True, related_name="one_offs", verbose_name=_("invoice")
    )
    interest_on = models.ForeignKey(
        Invoice,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="late_interest",
        verbose_name=_("late interest on"),
    )
    days_late = models.PositiveIntegerField(null=True, editable=False)
    # The days of supply that it concerns, where they are not those of the invoice that it goes on.
    supply_start = models.DateField(null=True, editable=False)
    supply_end = models.DateField(null=True, editable=False)

    class Meta:
        verbose_name = _("one-off charge or credit")
        verbose_name_plural = _("one-off charges and credits")
        ordering = ["pk"]
        constraints = [
            models.CheckConstraint(name="one_off_is_not_zero", condition=~Q(amount=0)),
            models.CheckConstraint(
                name="one_off_concerns_a_whole_period",
                condition=Q(supply_start=None, supply_end=None)
                | Q(supply_start__isnull=False, supply_end__isnull=False, supply_end__gt=F("supply_start")),
            ),
        ]

    def __str__(self) -> str:
        return self.label

    @property
    def concerns(self) -> SupplyPeriod | None:
        start, end = self.supply_start, self.supply_end
        return SupplyPeriod(start, end) if start and end else None

    def as_input(self) -> OneOff:
        return OneOff(Text(self.label, self.label_en), self.amount, self.taxable, self.concerns)
