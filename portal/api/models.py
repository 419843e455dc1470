"""API tokens and their scopes."""

from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy


class Scope(models.TextChoices):
    QUOTES = "quotes", _("Price quotes")
    PLANS = "plans:read", _("Read plans")
    CONTRACTS = "contracts:read", _("Read contracts")
    USAGE = "usage:read", _("Read half-hourly usage")
    INVOICES = "invoices:read", _("Read invoices and their PDFs")
    UPLOAD = "usage:write", _("Upload meter files")


def _is_live(today: date) -> Q:
    return Q(revoked_at=None) & (Q(expires_on=None) | Q(expires_on__gt=today))


class ApiTokenQuerySet(models.QuerySet["ApiToken"]):
    def live(self, today: date) -> "ApiTokenQuerySet":
        """Those not revoked or expired, including any that would work again with their owner's login."""
        return self.filter(_is_live(today))

    def with_state(self, today: date) -> "ApiTokenQuerySet":
        """Annotate `is_working`: not revoked or expired, and its owner is still allowed such a token."""
        owner_may = Q(owner__is_active=True) & (Q(own_data_only=True) | Q(owner__is_staff=True))
        return self.annotate(is_working=_is_live(today) & owner_may)

    def working(self, today: date) -> "ApiTokenQuerySet":
        return self.with_state(today).filter(Q(is_working=True))


class ApiToken(models.Model):
    """Acts for its owner, within its scopes. Of the secret, only a hash and the last characters are kept."""

    name = models.CharField(_("token name"), max_length=60)
    owner = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens", verbose_name=_("token owner")
    )
    own_data_only = models.BooleanField(_("a customer's own data only"))
    scopes = models.JSONField(_("scopes"))
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    ending = models.CharField(_("last characters"), max_length=4)
    created_at = models.DateTimeField(pgettext_lazy("token", "made at"))
    expires_on = models.DateField(_("stops working on"), null=True, blank=True)
    last_used_at = models.DateTimeField(_("last used at"), null=True, blank=True)
    revoked_at = models.DateTimeField(pgettext_lazy("token", "revoked at"), null=True, blank=True)

    objects = ApiTokenQuerySet.as_manager()

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return self.name
