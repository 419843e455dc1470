"""The portal's one model, which keeps a back-office form from acting twice."""

from django.db import models


class SubmittedForm(models.Model):
    """The key of a back-office form that has been acted on, so that a second click does nothing."""

    key = models.UUIDField(primary_key=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.key)
