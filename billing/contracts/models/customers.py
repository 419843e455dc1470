"""Customers, with the office's notes on them and their logins' invitations."""

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common import names
from common.search_keys import KeyedQuerySet, KeyField

# The fields of `Customer` that a file sets and the history records.
CUSTOMER_FIELDS = ("name", "name_kana", "type", "email", "delivery", "postcode", "address", "phone")


class Customer(models.Model):
    """The person or company that is billed. `code` is the retailer's own ID for them."""

    class Type(models.TextChoices):
        INDIVIDUAL = "individual", _("Individual or sole proprietor")
        COMPANY = "company", _("Company")

    class Delivery(models.TextChoices):
        EMAIL = "email", pgettext_lazy("delivery", "By e-mail")
        PAPER = "paper", pgettext_lazy("delivery", "On paper")

    code = models.CharField(_("customer ID"), max_length=40, unique=True)
    name = models.CharField(_("name"), max_length=100)
    name_kana = models.CharField(_("name in kana"), max_length=200, blank=True)
    # Not an EmailField, whose validator refuses the old mobile addresses that `parse_email` accepts.
    email = models.CharField(
        _("e-mail address"),
        max_length=254,
        blank=True,
        db_index=True,
        help_text=_("Without one, the customer has no login and gets statements on paper."),
    )
    postcode = models.CharField(_("postcode"), max_length=8, blank=True, db_index=True)
    address = models.CharField(_("address"), max_length=200)
    phone = models.CharField(_("phone number"), max_length=30, blank=True)
    delivery = models.CharField(
        _("delivery of statements"), max_length=5, choices=Delivery, default=Delivery.EMAIL
    )
    type = models.CharField(_("customer type"), max_length=10, choices=Type, default=Type.INDIVIDUAL)
    # Customers who share an address share its login, as they share its inbox.
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="customers",
        verbose_name=_("login"),
    )
    attach_pdf = models.BooleanField(_("attach the PDF to mail"), default=True)
    name_key = KeyField("name", names.name_key, max_length=100)
    kana_key = KeyField("name_kana", names.kana_key, max_length=200)
    phone_key = KeyField("phone", names.phone_key, max_length=30)

    objects = KeyedQuerySet.as_manager()

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")
        constraints = [
            models.CheckConstraint(
                name="no_address_means_paper_and_no_login",
                condition=~Q(email="") | Q(delivery="paper", user=None),
            )
        ]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"


class CustomerNote(models.Model):
    """What staff noted about a customer. Notes are only ever added: a later one corrects a mistake."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="notes", verbose_name=_("customer"))
    day = models.DateField(pgettext_lazy("note", "day"))
    text = models.TextField(pgettext_lazy("note", "note"), max_length=2000)
    is_contact = models.BooleanField(_("We were in touch with the customer"), default=False)
    recorded_by = models.CharField(_("recorded by"), max_length=150)
    recorded_at = models.DateTimeField(_("recorded at"))

    class Meta:
        verbose_name = _("customer note")
        verbose_name_plural = _("customer notes")
        ordering = ["-day", "-pk"]
        default_permissions = ("add", "view")
        constraints = [models.CheckConstraint(name="note_has_text", condition=~Q(text=""))]

    def __str__(self) -> str:
        return f"{self.customer_id} {self.day}"


class FormerAddress(models.Model):
    """An e-mail address that the customer replaced by themselves, which an import may not bring back."""

    customer = models.ForeignKey(Customer, models.CASCADE, related_name="former_addresses")
    email = models.EmailField()
    replaced_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.email


class Invitation(models.Model):
    """When a login was last invited to set its password."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="invitation")
    invited_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.user_id} {self.invited_at:%Y-%m-%d}"
