"""Previews of draft plan versions, and the chunks in which they are priced."""

from django.db import models

from common.fields import MonthField
from tariffs.models import Plan, PlanVersion


class Preview(models.Model):
    """One revision of a draft, tried on a bill month of the contracts of `plan`."""

    version = models.OneToOneField(PlanVersion, models.CASCADE, related_name="+")
    revision = models.PositiveIntegerField()
    plan = models.ForeignKey(Plan, models.CASCADE, related_name="+")
    bill_month = MonthField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.version)

    @property
    def is_stale(self) -> bool:
        return self.revision != self.version.revision


class PreviewChunk(models.Model):
    """Some contracts of a preview, priced by one task, with their results."""

    preview = models.ForeignKey(Preview, models.CASCADE, related_name="chunks")
    contract_ids = models.JSONField()
    size = models.PositiveIntegerField()
    done = models.BooleanField(default=False)
    # Each is a contract, its customer, and the total before and after.
    priced = models.JSONField(default=list)
    # Each is a contract, and its refusal's template and parameters.
    unpriced = models.JSONField(default=list)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.preview} {self.pk}"
