"""The row that a rule is worded as, and the phrases that rules share."""

from dataclasses import dataclass
from decimal import Decimal

from common import formats
from common.translation import gettext as _
from common.translation import gettext_noop, pgettext

DIRECTIONS = {
    "down": gettext_noop("Rounded down"),
    "half_up": gettext_noop("Rounded half up"),
    "up": gettext_noop("Rounded up"),
}


@dataclass(frozen=True, slots=True)
class Row:
    key: str
    label: str
    value: str
    clause: str = ""


def rate_label(name: str) -> str:
    """What an agreed price is called. One that staff have made up goes by its name."""
    labels = {
        "basic": pgettext("rate", "Basic charge"),
        "summer": pgettext("rate", "Summer"),
        "other": pgettext("rate", "Other seasons"),
        "peak": pgettext("rate", "Peak"),
        "day_summer": pgettext("rate", "Day, summer"),
        "day_other": pgettext("rate", "Day, other seasons"),
        "night": pgettext("rate", "Night"),
        "weekday_summer": pgettext("rate", "Weekday, summer"),
        "weekday_other": pgettext("rate", "Weekday, other seasons"),
        "holiday": pgettext("rate", "Holiday"),
        "maintenance_summer": pgettext("rate", "Maintenance, summer"),
        "maintenance_other": pgettext("rate", "Maintenance, other seasons"),
        "carbon_neutral": pgettext("rate", "Carbon neutral"),
    }
    return labels.get(name, name)


def price_text(price: Decimal | int | str, per: str = "") -> str:
    if isinstance(price, str):
        return _("Agreed for each contract ({rate})").format(rate=rate_label(price))
    places = 2 if isinstance(price, Decimal) else 0
    yen = pgettext("terms", "{amount} yen").format(amount=formats.number(price, places))
    return f"{yen}/{per}" if per else yen


def listed(*words: str) -> str:
    return pgettext("between items of a list", ", ").join(filter(None, words))
