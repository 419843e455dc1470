"""Stored PDFs, the outbox, and each statement's progress from invoice to mail."""

from datetime import datetime

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.contracts.models import Customer
from billing.invoicing.models import Invoice


class StatementFile(models.Model):
    """An invoice's stored PDF. The row is made only once the file is whole."""

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, related_name="statement_file", verbose_name=_("invoice")
    )
    name = models.CharField(_("place in storage"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)

    class Meta:
        verbose_name = _("stored PDF")
        verbose_name_plural = _("stored PDFs")

    def __str__(self) -> str:
        return self.name


class LostFile(models.Model):
    """A PDF that was found missing or damaged, and was rendered again as a reissue."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="lost_files", verbose_name=_("invoice"))
    name = models.CharField(_("place in storage"), max_length=200)
    sha256 = models.CharField("SHA-256", max_length=64)
    replaced_on = models.DateField(_("found lost and reissued on"))

    class Meta:
        default_permissions = ()
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name


class MailQuerySet(models.QuerySet["Mail"]):
    def due(self, now: datetime) -> "MailQuerySet":
        """Mail whose turn has come, including any whose claim has run out."""
        return self.filter(next_attempt_at__lte=now)

    def in_trouble(self) -> "MailQuerySet":
        return self.filter(status__in=[Mail.Status.DEFERRED, Mail.Status.FAILED])

    def on_paper(self) -> "MailQuerySet":
        """Letters that are waiting to be printed."""
        return self.filter(status=Mail.Status.PAPER)

    def withdraw(self) -> None:
        """Stop those that have not been delivered."""
        unsent = self.exclude(status__in=Mail.DELIVERED)
        unsent.update(status=Mail.Status.WITHDRAWN, next_attempt_at=None, in_doubt=Mail.DOUBT_SO_FAR)

    def start_afresh(self, now: datetime) -> int:
        """Make these due, with all their attempts before them, and return how many there are."""
        return self.update(status=Mail.Status.WAITING, attempts=0, next_attempt_at=now, refused_at=None)

    def in_turn(self) -> "MailQuerySet":
        """Untried mail first and the last one tried last, so that a mail that stops a batch blocks nobody."""
        return self.order_by(F("attempted_at").asc(nulls_first=True), "pk")

    def stopped(self) -> "MailQuerySet":
        """Mail that met a fault on our side since the server last took any, the latest first."""
        return self.filter(status=Mail.Status.DEFERRED).exclude(fault="").order_by("-attempted_at")

    def pausing(self, now: datetime) -> "Mail | None":
        """The stopped mail for whose next attempt the whole outbox is waiting, if there is one."""
        return self.stopped().filter(next_attempt_at__gt=now).first()

    def end_pause(self, now: datetime) -> None:
        self.stopped().update(next_attempt_at=now)


class Mail(models.Model):
    """A message in the outbox. It goes to the address that the customer has when it is sent.

    For a customer who takes paper it waits as `PAPER` until `billing.printing` has printed it.
    """

    class Status(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("mail", "Waiting")
        SENDING = "sending", pgettext_lazy("mail", "Sending")
        DEFERRED = "deferred", pgettext_lazy("mail", "To be retried")
        SENT = "sent", pgettext_lazy("mail", "Sent")
        FAILED = "failed", pgettext_lazy("mail", "Failed")
        WITHDRAWN = "withdrawn", pgettext_lazy("mail", "Withdrawn")
        PAPER = "paper", pgettext_lazy("mail", "Waiting as paper")
        PRINTED = "printed", pgettext_lazy("mail", "Printed")

    class Fault(models.TextChoices):
        """A fault on our side, which would stop any mail."""

        SETTINGS = "settings", _("The mail settings are wrong.")
        SERVER = "server", _("The mail server cannot be reached, or is out of order.")
        TLS = "tls", _("No encrypted connection to the mail server could be agreed.")
        LOGIN = "login", _("The mail server wants a login, or refuses ours.")
        SENDER = "sender", _("The mail server refuses us as a sender.")
        RELAY = "relay", _("The mail server will not pass our mail on.")
        QUOTA = "quota", _("The mail server's sending limit has been reached.")
        POLICY = "policy", _("The mail server refuses one mail after another.")

    DELIVERED = (Status.SENT, Status.PRINTED)
    # An attempt whose outcome is unknown: an earlier one, or one that is under way or died with its worker.
    DOUBT_SO_FAR = Q(in_doubt=True) | Q(status="sending")

    key = models.CharField(pgettext_lazy("mail", "key"), max_length=100, unique=True)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="mails", verbose_name=_("customer"))
    invoice = models.ForeignKey(
        Invoice,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="mails",
        verbose_name=_("attached invoice"),
    )
    subject = models.CharField(pgettext_lazy("mail", "subject"), max_length=200)
    text = models.TextField(pgettext_lazy("mail", "text"))
    html = models.TextField("HTML", blank=True)
    # What is printed, where that differs from `text`.
    paper_text = models.TextField(blank=True, db_default="")
    # Staff asked for it on paper, so it does not follow a customer who takes e-mail.
    paper_only = models.BooleanField(db_default=False, default=False)
    # The yen that the letter says are unpaid, as pairs of an invoice's key and an amount.
    demands = models.JSONField(null=True, blank=True)
    message_id = models.CharField("Message-ID", max_length=400)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.WAITING)
    queued_at = models.DateTimeField(pgettext_lazy("mail", "queued at"))
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    attempted_at = models.DateTimeField(_("last attempt"), null=True, blank=True)
    # While the mail is being sent, this is when the claim on it runs out.
    next_attempt_at = models.DateTimeField(_("next attempt"), null=True, blank=True)
    recipient = models.EmailField(pgettext_lazy("mail", "sent to"), blank=True)
    error = models.CharField(_("last error"), max_length=300, blank=True)
    in_doubt = models.BooleanField(_("an attempt may have got through"), default=False)
    fault = models.CharField(max_length=10, choices=Fault, blank=True)
    # When it was first refused in words that could be about us or about its recipient.
    refused_at = models.DateTimeField(null=True, blank=True)

    objects = MailQuerySet.as_manager()

    class Meta:
        verbose_name = pgettext_lazy("outbox", "mail")
        verbose_name_plural = pgettext_lazy("outbox", "mail")
        indexes = [
            models.Index(
                name="mail_due", fields=["next_attempt_at"], condition=Q(next_attempt_at__isnull=False)
            ),
            models.Index(name="mail_by_status", fields=["status", "attempted_at"]),
            models.Index(name="mail_stopped", fields=["attempted_at"], condition=~Q(fault="")),
        ]
        constraints = [
            models.CheckConstraint(
                name="unfinished_mail_has_a_next_attempt",
                condition=Q(
                    status__in=["sent", "failed", "withdrawn", "paper", "printed"],
                    next_attempt_at__isnull=True,
                )
                | Q(status__in=["waiting", "sending", "deferred"], next_attempt_at__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return self.key

    def yen_demanded(self) -> dict[int, int]:
        return dict(self.demands or [])

    def stoppage(self) -> str:
        """What staff are told while this mail's `fault` keeps the outbox waiting."""
        text = _("Mail is not going out. {cause} Nothing is lost: it goes once that is mended.")
        return text.format(cause=self.get_fault_display())


class StatementQuerySet(models.QuerySet["Statement"]):
    def waiting(self) -> "StatementQuerySet":
        """Statements that have no mail yet and are not withdrawn."""
        return self.filter(mail=None, withdrawn=False)

    def due(self, now: datetime) -> "StatementQuerySet":
        return self.waiting().filter(Q(next_attempt_at=None) | Q(next_attempt_at__lte=now), released=True)

    def on_paper(self) -> "StatementQuerySet":
        return self.filter(invoice__customer__delivery=Customer.Delivery.PAPER)

    def in_trouble(self) -> "StatementQuerySet":
        return self.waiting().exclude(error="")


class Statement(models.Model):
    """An invoice on its way to the customer. It gets its `mail` once its PDF is stored.

    If the invoice is cancelled before then, or is paid and staff choose not to send it, it is `withdrawn`
    and never gets one.
    """

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, related_name="statement", verbose_name=_("invoice")
    )
    released = models.BooleanField(_("released for delivery"), default=True)
    withdrawn = models.BooleanField(_("withdrawn from delivery"), default=False)
    mail = models.OneToOneField(
        Mail,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="statement",
        verbose_name=pgettext_lazy("outbox", "mail"),
    )
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    next_attempt_at = models.DateTimeField(_("next attempt"), null=True, blank=True)
    error = models.CharField(_("last error"), max_length=300, blank=True)

    objects = StatementQuerySet.as_manager()

    class Meta:
        verbose_name = _("statement delivery")
        verbose_name_plural = _("statement deliveries")
        indexes = [
            models.Index(name="statements_waiting", fields=["released", "error"], condition=Q(mail=None)),
            models.Index(name="statements_in_trouble", fields=["id"], condition=Q(mail=None) & ~Q(error="")),
        ]

    def __str__(self) -> str:
        return str(self.invoice)
