"""Numbers and dates as customers read them, in the active language. Nothing here rounds."""

from datetime import date, timedelta
from decimal import Decimal

from common.translation import Translator, gettext, pgettext

Number = Decimal | int


def number(value: Number, places: int = 0) -> str:
    """Format a number with thousands separators and at least `places` decimals, dropping no digit."""
    exact = Decimal(value).normalize() + 0
    _, _, decimals = f"{exact:f}".partition(".")
    return f"{exact:,.{max(places, len(decimals))}f}"


def yen(value: Number) -> str:
    return gettext("{amount} yen").format(amount=number(value))


def signed_yen(value: Number) -> str:
    return ("+" if value > 0 else "−" if value else "±") + yen(-value if value < 0 else value)


def sen(value: Number) -> str:
    """Yen with two decimals, or more if the value has them."""
    return gettext("{amount} yen").format(amount=number(value, 2))


def signed_sen(value: Number) -> str:
    return f"+{sen(value)}" if value > 0 else sen(value)


def percent(ratio: Number) -> str:
    return f"{number(ratio * 100)}%"


def quantity(value: Number, unit: str) -> str:
    return f"{number(value)} {unit}"


def long_date(day: date) -> str:
    return Translator.format_date(day, pgettext("date format", "j M Y"))


def long_month(month: date) -> str:
    return Translator.format_date(month, pgettext("date format", "F Y"))


def period(start: date, end: date) -> str:
    """Format a period from `start` to its last billed day, which is the one before `end`."""
    return span(long_date(start), long_date(end - timedelta(1)))


def span(first: str, last: str) -> str:
    return gettext("{first} – {last}").format(first=first, last=last)


def supply_point(digits: str) -> str:
    return "-".join([digits[:2], *(digits[start : start + 4] for start in range(2, len(digits), 4))])


DIGITS_SHOWN = {"nanaco": 4, "member_number": 4, "account_number": 3, "post_number": 4}


def last_digits(field: str, number: str) -> str:
    return number[-DIGITS_SHOWN[field] :]


def masked(field: str, number: str) -> str:
    """A card or account number with only its last digits shown."""
    return f"**** {last_digits(field, number)}" if number else ""
