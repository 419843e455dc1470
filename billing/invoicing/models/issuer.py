from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _


class Issuer(models.Model):
    """The retailer that sends the invoices. There is at most one."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    name = models.CharField(_("company name"), max_length=100)
    registration_number = models.CharField(
        _("registration number"),
        max_length=14,
        validators=[RegexValidator(r"\AT[0-9]{13}\Z", _("A registration number is T and 13 digits."))],
        help_text=_("As an issuer of qualified invoices: T and 13 digits."),
    )
    address = models.CharField(_("address"), max_length=200, blank=True)
    phone = models.CharField(_("telephone"), max_length=30, blank=True)
    email = models.EmailField(_("e-mail address"), blank=True)
    payment_instructions = models.CharField(
        _("how to pay"),
        max_length=200,
        blank=True,
        help_text=_(
            "Printed for customers who do not pay by direct debit, such as the account to transfer to."
        ),
    )

    class Meta:
        verbose_name = _("issuer")
        verbose_name_plural = _("issuer")
        constraints = [models.CheckConstraint(name="only_one_issuer", condition=Q(id=1))]

    def __str__(self) -> str:
        return self.name
