"""Uploaded files, and the problems found in them."""

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.metering.models import SplitSupply
from common.errors import Refusal


class Upload(models.Model):
    """A file from its arrival to its import. The record stays when the file has been removed."""

    class Kind(models.TextChoices):
        USAGE = "usage", pgettext_lazy("upload", "Meter data")
        CONTRACTS = "contracts", pgettext_lazy("upload", "Contracts")
        FUEL_PRICES = "fuel_prices", pgettext_lazy("upload", "Fuel prices")
        SPOT_PRICES = "spot_prices", pgettext_lazy("upload", "Spot prices")
        PAYMENTS = "payments", pgettext_lazy("upload", "Payments")
        BALANCES = "balances", pgettext_lazy("upload", "Balances carried over")

    class Origin(models.TextChoices):
        ADMIN = "admin", pgettext_lazy("upload", "Back office")
        API = "api", pgettext_lazy("upload", "API")
        COMMAND = "command", pgettext_lazy("upload", "Command line")

    class Status(models.TextChoices):
        PREVIEWING = "previewing", pgettext_lazy("upload", "Being checked")
        PREVIEWED = "previewed", pgettext_lazy("upload", "Awaiting confirmation")
        IMPORTING = "importing", pgettext_lazy("upload", "Being imported")
        IMPORTED = "imported", pgettext_lazy("upload", "Imported")
        REFUSED = "refused", pgettext_lazy("upload", "Refused")
        FAILED = "failed", pgettext_lazy("upload", "Failed")
        DISCARDED = "discarded", pgettext_lazy("upload", "Discarded")
        EXPIRED = "expired", pgettext_lazy("upload", "Expired")

    WORKING = (Status.PREVIEWING, Status.IMPORTING)
    OPEN = (*WORKING, Status.PREVIEWED)

    kind = models.CharField(pgettext_lazy("upload", "kind of data"), max_length=20, choices=Kind)
    origin = models.CharField(pgettext_lazy("upload", "sent through"), max_length=10, choices=Origin)
    status = models.CharField(_("status"), max_length=10, choices=Status)
    file_name = models.CharField(_("file name"), max_length=255)
    size = models.PositiveBigIntegerField(_("size (bytes)"))
    sha256 = models.CharField("SHA-256", max_length=64, db_index=True)
    # Its name in the storage, until it is removed.
    stored_as = models.CharField(max_length=100, blank=True, editable=False)
    # Whose usage it is, for a file that does not say.
    supply_point = models.CharField(_("supply point number"), max_length=22, blank=True)
    split_supply = models.CharField(_("Split supply"), max_length=7, choices=SplitSupply, blank=True)
    # The language of the summary's notes.
    language = models.CharField(max_length=10, editable=False)

    sender = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+", editable=False
    )
    sent_by = models.CharField(pgettext_lazy("upload", "sent by"), max_length=150)
    sent_at = models.DateTimeField(pgettext_lazy("upload", "sent at"))
    decided_by = models.CharField(_("confirmed or discarded by"), max_length=150, blank=True)
    finished_at = models.DateTimeField(pgettext_lazy("upload", "finished at"), null=True, blank=True)

    # When its task was last queued or begun, whether it has begun, and how often. Only the latest try counts.
    touched_at = models.DateTimeField(editable=False)
    claimed = models.BooleanField(default=False, editable=False)
    tries = models.PositiveSmallIntegerField(default=0, editable=False)

    # What the import would do or, once imported, did. `billing.uploads.importers` gives each kind's keys.
    summary = models.JSONField(default=dict, encoder=DjangoJSONEncoder, editable=False)
    # Errors and parts left out, including those too many to keep. Notices are not counted.
    problem_count = models.PositiveIntegerField(_("problems"), default=0)

    class Meta:
        verbose_name = _("file import")
        verbose_name_plural = _("file imports")
        ordering = ["-pk"]
        default_permissions = ()
        indexes = [models.Index(name="uploads_with_a_file", fields=["status"], condition=~Q(stored_as=""))]
        constraints = [
            models.CheckConstraint(
                name="open_upload_has_its_file",
                condition=~Q(status__in=["previewing", "previewed", "importing"], stored_as=""),
            )
        ]

    def __str__(self) -> str:
        return self.file_name


class UploadProblem(models.Model):
    """An error, skipped part or notice about an upload, stored as a `Refusal` for either language."""

    class Effect(models.TextChoices):
        ERROR = "error", pgettext_lazy("upload problem", "Error")
        SKIPPED = "skipped", pgettext_lazy("upload problem", "Left out")
        NOTICE = "notice", pgettext_lazy("upload problem", "Notice")

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="problems")
    effect = models.CharField(max_length=10, choices=Effect)
    row = models.PositiveIntegerField(null=True)
    column = models.TextField(blank=True)
    template = models.TextField()
    params = models.JSONField(default=dict)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.message

    @property
    def message(self) -> str:
        refusal = Refusal(self.template)
        refusal.params = self.params
        return str(refusal)
