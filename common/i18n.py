"""`Text` in Django's active language. Apart from `common.text`, which the pure rating engine imports."""

from django.utils.translation import get_language, override

from common.text import Text


def localised(text: Text) -> str:
    """The text in the active language."""
    return text.in_language(get_language())


def in_both_languages(lazy: object) -> Text:
    """A lazily translated string as data."""
    with override("ja"):
        ja = str(lazy)
    with override("en"):
        return Text(ja, str(lazy))
