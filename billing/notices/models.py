"""Notices to customers, their recipients, and customers' change requests."""

from datetime import date, timedelta

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Contract, Customer
from common.text import Text, localised
from tariffs.models import Plan


class Notice(models.Model):
    """A plain-text announcement to customers. It is a draft until `sent_on` is set, and then frozen."""

    class Kind(models.TextChoices):
        GENERAL = "general", pgettext_lazy("notice kind", "General")
        PRICE_CHANGE = "price_change", pgettext_lazy("notice kind", "Price change")
        WITHDRAWAL = "withdrawal", pgettext_lazy("notice kind", "Plan withdrawal")
        LEVY = "levy", pgettext_lazy("notice kind", "Renewable levy")
        PROCUREMENT = "procurement", pgettext_lazy("notice kind", "Procurement adjustment")
        POWER_MIX = "power_mix", pgettext_lazy("notice kind", "Power mix")
        CERTIFICATES = "certificates", pgettext_lazy("notice kind", "Certificates")

    kind = models.CharField(_("kind of notice"), max_length=12, choices=Kind, default=Kind.GENERAL)
    # Names what an automatic notice announces, so that nothing is announced twice.
    occasion = models.CharField(max_length=120, blank=True, editable=False)
    title_ja = models.CharField(_("title in Japanese"), max_length=200)
    title_en = models.CharField(_("title in English"), max_length=200, blank=True)
    body_ja = models.TextField(_("text in Japanese"), max_length=10_000)
    body_en = models.TextField(_("text in English"), max_length=10_000, blank=True)
    effective_on = models.DateField(
        _("takes effect on"), help_text=_("Customers who join until this day get the notice too.")
    )
    to_everyone = models.BooleanField(_("to all customers"), default=False)
    plans = models.ManyToManyField(
        Plan, blank=True, related_name="notices", verbose_name=_("plans concerned")
    )
    respond_by = models.DateField(_("last day for requests"), null=True, blank=True)
    sent_on = models.DateField(_("announced on"), null=True, blank=True)
    # True once it has taken effect and everyone concerned has it.
    is_complete = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("notice")
        verbose_name_plural = _("notices")
        constraints = [
            models.UniqueConstraint(
                name="one_notice_an_occasion", fields=["occasion"], condition=~Q(occasion="")
            )
        ]

    def __str__(self) -> str:
        return localised(Text(self.title_ja, self.title_en))

    @property
    def body(self) -> Text:
        return Text(self.body_ja, self.body_en)

    def takes_requests(self, today: date) -> bool:
        return self.respond_by is not None and today <= self.respond_by


class Recipient(models.Model):
    """A customer who was sent a notice, and so may see it in the portal. It is saved with the mail."""

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="recipients")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="notices_received")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(name="one_notice_a_customer", fields=["notice", "customer"])]

    def __str__(self) -> str:
        return f"{self.notice_id} {self.customer_id}"


class CustomerRequest(models.Model):
    """A change that a customer asks for. The contract stays as it is until staff accept."""

    class Kind(models.TextChoices):
        PLAN = "plan", pgettext_lazy("request", "Change of plan")
        SIZE = "size", pgettext_lazy("request", "Change of size")
        MOVE_OUT = "move_out", pgettext_lazy("request", "End of contract")

    class Status(models.TextChoices):
        OPEN = "open", pgettext_lazy("request", "Open")
        ACCEPTED = "accepted", pgettext_lazy("request", "Accepted")
        DECLINED = "declined", pgettext_lazy("request", "Declined")
        WITHDRAWN = "withdrawn", pgettext_lazy("request", "Withdrawn")

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="requests", verbose_name=_("contract")
    )
    notice = models.ForeignKey(
        Notice, models.PROTECT, null=True, blank=True, related_name="requests", verbose_name=_("notice")
    )
    kind = models.CharField(_("kind of request"), max_length=8, choices=Kind)
    plan = models.ForeignKey(
        Plan, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("plan")
    )
    size = models.DecimalField(_("size asked for"), max_digits=8, decimal_places=1, null=True, blank=True)
    size_unit = models.CharField(max_length=3, blank=True, editable=False)
    wished_on = models.DateField(_("date asked for"))
    forwarding_postcode = models.CharField(_("forwarding postcode"), max_length=8, blank=True)
    forwarding_address = models.CharField(_("forwarding address"), max_length=200, blank=True)
    forwarding_phone = models.CharField(_("phone after the move"), max_length=30, blank=True)
    made_at = models.DateTimeField(_("received at"))
    status = models.CharField(_("status"), max_length=9, choices=Status, default=Status.OPEN, db_index=True)
    effective_on = models.DateField(_("takes effect on"), null=True, blank=True)
    decided_by = models.CharField(_("decided by"), max_length=150, blank=True)
    decided_at = models.DateTimeField(_("decided at"), null=True, blank=True)
    reason = models.CharField(_("message to the customer"), max_length=200, blank=True)

    class Meta:
        verbose_name = _("customer request")
        verbose_name_plural = _("customer requests")
        constraints = [
            models.UniqueConstraint(
                name="one_open_request_a_contract", fields=["contract"], condition=Q(status="open")
            ),
            models.CheckConstraint(
                name="request_says_what_it_wants",
                condition=Q(kind="plan", plan__isnull=False)
                | Q(kind="size", plan=None, size__isnull=False)
                | Q(kind="move_out", plan=None, size=None),
            ),
            models.CheckConstraint(
                name="declined_request_has_a_reason", condition=~Q(status="declined", reason="")
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract} {self.get_kind_display()}"

    @property
    def last_day(self) -> date:
        """The last day of use that a move-out asks for. Its `wished_on` is the end, which is not billed."""
        return self.wished_on - timedelta(1)

    @property
    def summary(self) -> str:
        size = f"{self.size.normalize():,f} {self.size_unit}" if self.size else ""
        target = f"{self.plan or ''} {size}".strip()
        return f"{self.get_kind_display()} → {target}" if target else self.get_kind_display()
