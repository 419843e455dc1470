from django.db import models

from billing.invoicing.models import Invoice


class Statement(models.Model):
    invoice = models.OneToOneField(Invoice, models.PROTECT, related_name="statement")
    released = models.BooleanField(default=True)

    def __str__(self) -> str:
        return str(self.invoice)
