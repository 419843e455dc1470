"""The names of a plan's voltage, load, size and rounding."""

from django.utils.translation import gettext_lazy, pgettext

from tariffs.terms import Terms, words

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
DIRECTIONS = {direction: gettext_lazy(label) for direction, label in words.DIRECTIONS.items()}


def voltage_label(terms: Terms) -> str:
    return str(VOLTAGES[terms.voltage])


def size_name(unit: str) -> str:
    """The name of a size in A, kVA or kW."""
    if unit == "A":
        return pgettext("size", "Contract current")
    return pgettext("size", "Contract capacity") if unit == "kVA" else pgettext("size", "Contract power")
