"""The row that a rule is worded as, and the phrases that rules share."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, pgettext, pgettext_lazy

from common import formats
from tariffs.terms import Terms

_RATE_LABELS = {
    "basic": pgettext_lazy("rate", "Basic charge"),
    "summer": pgettext_lazy("rate", "Summer"),
    "other": pgettext_lazy("rate", "Other seasons"),
    "peak": pgettext_lazy("rate", "Peak"),
    "day_summer": pgettext_lazy("rate", "Day, summer"),
    "day_other": pgettext_lazy("rate", "Day, other seasons"),
    "night": pgettext_lazy("rate", "Night"),
    "weekday_summer": pgettext_lazy("rate", "Weekday, summer"),
    "weekday_other": pgettext_lazy("rate", "Weekday, other seasons"),
    "holiday": pgettext_lazy("rate", "Holiday"),
    "maintenance_summer": pgettext_lazy("rate", "Maintenance, summer"),
    "maintenance_other": pgettext_lazy("rate", "Maintenance, other seasons"),
    "carbon_neutral": pgettext_lazy("rate", "Carbon neutral"),
}
LOADS = {
    "any": gettext_lazy("Any load"),
    "lighting": gettext_lazy("Lighting and small appliances"),
    "power": gettext_lazy("Motive power"),
}
VOLTAGES = {
    "low": gettext_lazy("Low voltage"),
    "high": gettext_lazy("High voltage"),
    "extra_high": gettext_lazy("Extra-high voltage"),
}
DIRECTIONS = {
    "down": pgettext_lazy("terms", "Rounded down"),
    "half_up": pgettext_lazy("terms", "Rounded half up"),
    "up": pgettext_lazy("terms", "Rounded up"),
}


@dataclass(frozen=True, slots=True)
class Row:
    key: str
    label: str
    value: str
    clause: str = ""


def rate_label(name: str) -> str:
    """What an agreed price is called. One that staff have made up goes by its name."""
    return str(_RATE_LABELS.get(name, name))


def voltage_label(terms: Terms) -> str:
    return str(VOLTAGES[terms.voltage])


def size_name(unit: str) -> str:
    """The name of a size in A, kVA or kW."""
    if unit == "A":
        return pgettext("size", "Contract current")
    return pgettext("size", "Contract capacity") if unit == "kVA" else pgettext("size", "Contract power")


def price_text(price: Decimal | int | str, per: str = "") -> str:
    if isinstance(price, str):
        return _("Agreed for each contract ({rate})").format(rate=rate_label(price))
    places = 2 if isinstance(price, Decimal) else 0
    yen = pgettext("terms", "{amount} yen").format(amount=formats.number(price, places))
    return f"{yen}/{per}" if per else yen


def listed(*words: str) -> str:
    return pgettext("between items of a list", ", ").join(filter(None, words))
