"""The active language, for code that may not import Django. The site installs its translator at start-up."""

from collections.abc import Callable
from datetime import date


class Translator:
    """Django's functions once the site has started. Until then, messages stay in English."""

    gettext: Callable[[str], str] = str
    pgettext: Callable[[str, str], str] = staticmethod(lambda _context, message: message)
    language: Callable[[], str | None] = staticmethod(lambda: "en")
    format_date: Callable[[date, str], str] = staticmethod(lambda day, _pattern: day.isoformat())


def gettext(message: str) -> str:
    return Translator.gettext(message)


def pgettext(context: str, message: str) -> str:
    return Translator.pgettext(context, message)


def gettext_noop(message: str) -> str:
    """Mark a message for the catalogue. Whoever shows it passes it to `gettext`."""
    return message
