"""What the things on a bill are, for someone who has never read a tariff."""

from django import template
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Conditions
from billing.rating.charges import CHARGES

register = template.Library()

MEANINGS = {
    "one_off": _("A charge or credit on this bill only."),
    "charge": _("The sum of the lines above, in whole yen."),
    "levy": _(
        "Pays for electricity from renewable sources. The government sets the unit each year, "
        "and it is the same with every retailer."
    ),
    "total": _("The electricity charge and the renewable energy levy together."),
    "tax": _("Prices already include tax. This is the part of the total that is tax, not an extra charge."),
}


@register.filter
def meaning(kind: str) -> str:
    """The explanation of a kind of row in a bill. Empty where the row explains itself."""
    return gettext(CHARGES[kind].meaning) if kind in CHARGES else str(MEANINGS.get(kind, ""))


@register.filter
def reserve_name(value: str) -> str:
    return str(Conditions.Reserve(value).label)


@register.filter
def certificate_name(value: str) -> str:
    return str(Conditions.Certificate(value).label)
