"""What the things on a bill are, for someone who has never read a tariff."""

from django import template
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Conditions

register = template.Library()

MEANINGS = {
    "basic": _("A monthly charge for keeping supply ready, set by the size of your contract."),
    "excess": _("Charged when the highest half-hour's demand is above the agreed contract power."),
    "energy": _("The charge for the electricity you used: kWh times your plan's price."),
    "discount": _("Your plan takes this off in a month when you use little for the size of your contract."),
    "fuel": _("Follows the price of imported fuel: added when fuel is dear, and taken off when it is cheap."),
    "island": _("Shares among all customers the changes in the cost of fuel for supplying remote islands."),
    "procurement": _("Follows the cost of buying electricity on the wholesale market."),
    "carbon_neutral": _("Pays for the certificates that offset the CO2 of the electricity you used."),
    "government_discount": _("The government pays this part of your bill. You do not need to apply."),
    "minimum": _("Your plan has a minimum monthly charge, and this month's lines came to less."),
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
    return str(MEANINGS.get(kind, ""))


@register.filter
def reserve_name(value: str) -> str:
    return str(Conditions.Reserve(value).label)


@register.filter
def certificate_name(value: str) -> str:
    return str(Conditions.Certificate(value).label)
