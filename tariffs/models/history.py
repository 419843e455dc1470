from django.conf import settings
from django.db import models
from django.utils.translation import pgettext_lazy

from tariffs.models.plans import PlanVersion
from tariffs.terms import Terms, read_terms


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
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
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
