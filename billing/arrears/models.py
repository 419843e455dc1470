"""The steps taken against a customer's overdue bills."""

from datetime import date, timedelta

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.statements.models import Mail

# The least time from a termination notice's going out to the day that it names.
NOTICE_PERIOD = timedelta(15)
# A printed one takes this long to arrive, and supply does not end until the period has run from then.
DAYS_IN_POST = 3


class Debtor(Customer):
    """A customer as the work list sees them. Permission to change one is permission to take steps."""

    class Meta:
        proxy = True
        default_permissions = ("view", "change")
        verbose_name = _("customer in arrears")
        verbose_name_plural = pgettext_lazy("work list", "arrears")


class Kind(models.TextChoices):
    # A reminder has no `Step`: its day is on the receivable.
    REMINDER = "reminder", pgettext_lazy("arrears", "Reminder")
    FINAL_NOTICE = "final_notice", pgettext_lazy("arrears", "Final notice")
    TERMINATION_NOTICE = "termination_notice", pgettext_lazy("arrears", "Termination notice")
    TERMINATION = "termination", pgettext_lazy("arrears", "Termination")
    WRITE_OFF = "write_off", pgettext_lazy("arrears", "Write-off")
    PROMISE = "promise", pgettext_lazy("arrears", "Promise to pay")


class StepQuerySet(models.QuerySet["Step"]):
    def unended(self) -> "StepQuerySet":
        return self.filter(ended_on=None)

    def standing(self) -> "StepQuerySet":
        """Steps in force. One whose letter was withdrawn before it went counts as not taken."""
        return self.unended().exclude(mail__status=Mail.Status.WITHDRAWN)

    def end(self, ending: str, today: date) -> int:
        """End these, and withdraw their letters that have not gone. Returns how many there were."""
        Mail.objects.filter(pk__in=self.unended().values("mail")).withdraw()
        return self.unended().update(ending=ending, ended_on=today)


class Step(models.Model):
    """A notice, termination, write-off or promise, with the `invoices` that it is about.

    It stands until nothing is open on them, and never comes back once it has ended. `day` is the day to pay
    by, or the end of supply. A termination notice names exactly the contracts of its invoices.
    """

    class Ending(models.TextChoices):
        SETTLED = "settled", pgettext_lazy("arrears", "Nothing left to pay")
        REPLACED = "replaced", pgettext_lazy("arrears", "Replaced")
        WITHDRAWN = "withdrawn", pgettext_lazy("arrears", "Withdrawn")
        CARRIED_OUT = "carried_out", pgettext_lazy("arrears", "Carried out")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="steps", verbose_name=_("customer"))
    kind = models.CharField(pgettext_lazy("arrears", "step"), max_length=20, choices=Kind)
    day = models.DateField(pgettext_lazy("arrears", "day named"))
    amount = models.PositiveBigIntegerField(_("amount (yen)"))
    invoices = models.ManyToManyField(Invoice, related_name="arrears_steps")
    mail = models.OneToOneField(Mail, models.PROTECT, null=True, blank=True, related_name="+")
    note = models.CharField(_("reason"), max_length=200, blank=True)
    recorded_by = models.CharField(_("recorded by"), max_length=150, blank=True)
    recorded_at = models.DateTimeField(_("recorded at"))
    ending = models.CharField(max_length=12, choices=Ending, blank=True)
    ended_on = models.DateField(null=True, blank=True)

    objects = StepQuerySet.as_manager()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="one_unended_step_of_a_kind", fields=["customer", "kind"], condition=Q(ended_on=None)
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.day}"
