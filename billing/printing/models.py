"""Batches of printed letters."""

from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.statements.models import Mail


class PrintBatchQuerySet(models.QuerySet["PrintBatch"]):
    def making(self) -> "PrintBatchQuerySet":
        return self.filter(status=PrintBatch.Status.MAKING)

    def not_downloaded(self) -> "PrintBatchQuerySet":
        """Batches whose letters count as printed, though nobody has fetched the PDF."""
        still_here = PrintedLetter.objects.filter(batch=OuterRef("pk"), put_back_at=None)
        ready = self.filter(status=PrintBatch.Status.READY, by_command=False)
        return ready.filter(Exists(still_here), downloaded_at=None)


class PrintBatch(models.Model):
    """Letters taken for printing together, and their one PDF. They count as printed once it is ready."""

    class Status(models.TextChoices):
        MAKING = "making", pgettext_lazy("print batch", "Being made")
        READY = "ready", pgettext_lazy("print batch", "Ready")
        FAILED = "failed", pgettext_lazy("print batch", "Failed")

    made_by = models.CharField(_("printed by"), max_length=150)
    made_at = models.DateTimeField(_("printed at"))
    downloaded_at = models.DateTimeField(_("first downloaded at"), null=True, blank=True)
    # The command makes its batches itself, and no worker takes one over.
    by_command = models.BooleanField(default=False)
    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.MAKING)
    letter_count = models.PositiveIntegerField(pgettext_lazy("print batch", "letters"), default=0)
    sheet_count = models.PositiveIntegerField(pgettext_lazy("print batch", "sheets"), default=0)
    name = models.CharField(_("place in storage"), max_length=200, blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    # While a worker has the batch, this is when its claim runs out.
    claimed_until = models.DateTimeField(null=True, blank=True)
    error = models.CharField(_("last error"), max_length=300, blank=True)

    objects = PrintBatchQuerySet.as_manager()

    class Meta:
        verbose_name = _("print batch")
        verbose_name_plural = _("print batches")
        permissions = [("download_printbatch", "Can download printed letters")]

    def __str__(self) -> str:
        return gettext("Print batch {number}").format(number=self.pk)


class PrintedLetter(models.Model):
    """A letter's place in a batch. Until it is put back, no other batch can take that letter."""

    batch = models.ForeignKey(
        PrintBatch, models.PROTECT, related_name="letters", verbose_name=_("print batch")
    )
    mail = models.ForeignKey(
        Mail, models.PROTECT, related_name="printings", verbose_name=pgettext_lazy("paper", "letter")
    )
    # These four are set once the batch is ready.
    position = models.PositiveIntegerField(_("envelope number"), default=0)
    first_page = models.PositiveIntegerField(_("first page"), default=0)
    sheet_count = models.PositiveIntegerField(pgettext_lazy("print batch", "sheets"), default=0)
    addressed_to = models.TextField(_("addressed to"), blank=True)
    put_back_at = models.DateTimeField(_("put back at"), null=True, blank=True)

    class Meta:
        verbose_name = _("printed letter")
        verbose_name_plural = _("printed letters")
        constraints = [
            models.UniqueConstraint(
                name="a_letter_is_printed_once", fields=["mail"], condition=Q(put_back_at=None)
            )
        ]

    def __str__(self) -> str:
        return f"{self.batch_id}-{self.position:03}"
