"""Bill runs, their chunks, and the holds that they place."""

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from common.errors import MissingInput, Refusal
from common.fields import MonthField
from common.months import format_month


class BillRun(models.Model):
    """One run that issues what is due, for one bill month or, without one, for every month."""

    class Origin(models.TextChoices):
        COMMAND = "command", _("Command line")
        SCHEDULE = "schedule", _("Daily schedule")
        ADMIN = "admin", _("Back office")

    bill_month = MonthField(_("bill month"), null=True, blank=True)
    today = models.DateField(_("date of issue"))
    dry_run = models.BooleanField(_("dry run"), default=False)
    send = models.BooleanField(_("send the statements"), default=True)
    origin = models.CharField(_("started from"), max_length=10, choices=Origin)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("started by"),
    )
    started_at = models.DateTimeField(_("started at"), auto_now_add=True)
    finished_at = models.DateTimeField(_("finished at"), null=True, blank=True)
    billed_before = models.PositiveIntegerField(default=0, editable=False)
    is_retry = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("bill run")
        verbose_name_plural = _("bill runs")

    def __str__(self) -> str:
        return f"#{self.pk}"

    @property
    def confirms(self) -> bool:
        """Whether staff asked for this very month, and so vouch that no other system billed it."""
        return self.bill_month is not None and not self.is_retry


class RunChunk(models.Model):
    """Some contracts of a run, billed in one transaction that also records the outcome here."""

    run = models.ForeignKey(BillRun, models.CASCADE, related_name="chunks")
    bill_month = MonthField()
    contract_ids = models.JSONField()
    size = models.PositiveIntegerField()
    queued_at = models.DateTimeField()
    done = models.BooleanField(default=False)
    # How often billing it has begun, by which a chunk that keeps failing is known.
    attempts = models.PositiveSmallIntegerField(default=0)
    issued = models.PositiveIntegerField(default=0)
    already_billed = models.PositiveIntegerField(default=0)
    held = models.PositiveIntegerField(default=0)
    not_due = models.PositiveIntegerField(default=0)
    yen = models.BigIntegerField(default=0)
    # A dry run leaves the real holds alone and lists its own here.
    trial_holds = models.JSONField(default=list)
    # The earlier periods that its invoices passed over: rows as in `trial_holds`, and then the bill month.
    skipped = models.JSONField(default=list)

    class Meta:
        indexes = [models.Index(name="chunks_to_do", fields=["queued_at"], condition=Q(done=False))]

    def __str__(self) -> str:
        return f"{self.run} {self.pk}"


class Hold(models.Model):
    """Why a contract's bill for a month could not be issued. It is deleted when the bill is issued."""

    class Reason(models.TextChoices):
        USAGE = "usage", _("Usage is missing")
        CONFLICT = "conflict", _("Usage figures disagree")
        PEAK = "peak", _("Peak demand is missing")
        POWER_FACTOR = "power_factor", _("Power factor is missing")
        FUEL_PRICES = "fuel_prices", _("Fuel prices are missing")
        INDEX = "index", _("Levy or tax rate is missing")
        PLAN_UNIT = "plan_unit", _("An adjustment's unit is missing")
        SPOT_PRICES = "spot_prices", _("Spot prices are missing")
        PLAN = "plan", _("The plan is not in force")
        CONTRACT = "contract", _("The contract cannot be priced")
        OCCUPANT = "occupant", _("The days are billed to the previous occupant")
        OUTLIER = "outlier", _("The amount is far from the usual")
        CAPACITY = "capacity", _("More usage than the contract can draw")
        SKIPPED = "skipped", _("The period was skipped")
        BEFORE_ENTRY = "before_entry", _("Another system may have billed it")
        ERROR = "error", _("Unexpected error")

    # The reasons that staff lift by approving the amount.
    APPROVABLE = (Reason.OUTLIER, Reason.CAPACITY)

    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="holds", db_index=False, verbose_name=_("contract")
    )
    bill_month = MonthField(_("bill month"), db_index=True)
    reason = models.CharField(_("reason"), max_length=20, choices=Reason)
    # A `Refusal`, kept apart so that it can be read in either language.
    template = models.TextField(editable=False)
    params = models.JSONField(default=dict, editable=False)
    since = models.DateField(_("held since"))
    approved_total = models.BigIntegerField(null=True, editable=False)
    # Staff have said that the period is ours to bill, which is kept while it is held for something else.
    confirmed = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("hold")
        verbose_name_plural = _("holds")
        constraints = [models.UniqueConstraint(name="one_hold_a_month", fields=["contract", "bill_month"])]

    def __str__(self) -> str:
        return f"{self.contract} {format_month(self.bill_month)}"

    @classmethod
    def because(cls, refusal: Refusal, **fields: object) -> "Hold":
        """An unsaved hold with the refusal as its cause."""
        reason = refusal.reason if isinstance(refusal, MissingInput) else cls.Reason.CONTRACT
        return cls(reason=reason, template=refusal.template, params=refusal.storable_params(), **fields)

    @property
    def message(self) -> str:
        return str(Refusal(self.template, **self.params))
