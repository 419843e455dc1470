"""The retailer's own texts, and whether they are enough to issue papers."""

from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Issuer
from billing.papers.models import RetailerTexts
from common.errors import Refusal
from tariffs.terms.words import listed

CONSENT_WORDING = _(
    "I agree to receive the papers due before and after a contract, and after a change to it, as PDF files "
    "sent by e-mail and kept in the customer portal, instead of on paper. I can go back to paper at any time."
)
TEXT_FIELDS = [field.name for field in RetailerTexts._meta.fields if field.editable]


def label_of(name: str) -> str:
    """What one of the retailer's texts is called, on staff's page and in the papers."""
    field: Any = RetailerTexts._meta.get_field(name)
    return str(capfirst(field.verbose_name))


def missing_texts() -> list[str]:
    """The labels of what the retailer has yet to fill in. Papers can be issued once there are none."""
    issuer, texts = Issuer.objects.first() or Issuer(), RetailerTexts.objects.first() or RetailerTexts()
    of_issuer = {
        _("The issuer's name"): issuer.name,
        _("The issuer's address"): issuer.address,
        _("The issuer's telephone"): issuer.phone,
    }
    own = {label_of(name): getattr(texts, name) for name in TEXT_FIELDS if name not in texts.OPTIONAL}
    return [str(label) for label, text in [*of_issuer.items(), *own.items()] if not text.strip()]


def complete_texts() -> tuple[Issuer, RetailerTexts]:
    """The issuer and its texts. Raises `Refusal` while any is missing."""
    if missing := missing_texts():
        raise Refusal("No paper can be made until these are filled in: {labels}", labels=listed(*missing))
    return Issuer.objects.get(), RetailerTexts.objects.get()
