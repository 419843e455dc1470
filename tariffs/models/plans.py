"""Plans, their dated versions, and the history of each version."""

from functools import cached_property

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.text import Text, localised
from tariffs.terms import Terms, read_terms


class Plan(models.Model):
    code = models.SlugField(_("plan code"), max_length=60, unique=True)
    name_ja = models.CharField(_("name in Japanese"), max_length=100)
    name_en = models.CharField(_("name in English"), max_length=100, blank=True)
    # Set when the withdrawal is announced, which closes the plan at once. No day from this one is priced.
    withdrawn_from = models.DateField(_("withdrawn from"), null=True, blank=True, editable=False)

    class Meta:
        verbose_name = _("plan")
        verbose_name_plural = _("plans")
        ordering = ["code"]

    def __str__(self) -> str:
        return localised(self.name)

    @property
    def name(self) -> Text:
        return Text(self.name_ja, self.name_en)


class PlanVersion(models.Model):
    """A plan's terms from a date until its next published version. Once published, it never changes."""

    plan = models.ForeignKey(Plan, models.PROTECT, related_name="versions", verbose_name=_("plan"))
    effective_from = models.DateField(_("in force from"))
    published_at = models.DateTimeField(_("published at"), null=True, blank=True)
    document = models.JSONField(_("terms"))
    # Counts a draft's edits. An approval and a preview hold for one revision.
    revision = models.PositiveIntegerField(default=1, editable=False)

    class Meta:
        verbose_name = _("plan version")
        verbose_name_plural = _("plan versions")
        ordering = ["plan_id", "effective_from"]
        constraints = [
            models.UniqueConstraint(
                name="one_published_version_a_day",
                fields=["plan", "effective_from"],
                condition=Q(published_at__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return f"{self.plan} {self.effective_from}"

    @cached_property
    def terms(self) -> Terms:
        return read_terms(self.document)


class ShippedRecord(models.Model):
    """A catalogue entry that was loaded once, so that loading again leaves staff's edits and deletions be."""

    key = models.CharField(max_length=120, unique=True)

    def __str__(self) -> str:
        return self.key


class VersionEvent(models.Model):
    """One step in a version's life, with the terms and start date as they stood after it."""

    class Kind(models.TextChoices):
        DRAFTED = "drafted", pgettext_lazy("version history", "Drafted")
        EDITED = "edited", pgettext_lazy("version history", "Edited")
        APPROVED = "approved", pgettext_lazy("version history", "Approved")
        PUBLISHED = "published", pgettext_lazy("version history", "Published")

    version = models.ForeignKey(PlanVersion, models.CASCADE, related_name="events")
    revision = models.PositiveIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    # Who ran the command, for a step that no login took.
    operator = models.CharField(max_length=150, blank=True, db_default="")
    at = models.DateTimeField()
    effective_from = models.DateField()
    document = models.JSONField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                name="one_event_of_a_kind_a_revision", fields=["version", "revision", "kind"]
            )
        ]

    def __str__(self) -> str:
        return f"{self.version} {self.get_kind_display()}"

    @property
    def terms(self) -> Terms:
        return read_terms(self.document)
