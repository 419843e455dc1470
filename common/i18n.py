"""`Text` in Django's active language. It is kept out of `common.text`, which must not import Django."""

from django.utils.translation import get_language, override

from common.text import Text


def localised(text: Text) -> str:
    """The text in the active language."""
    return text.in_language(get_language())


def in_both_languages(lazy: object) -> Text:
    """Turn a lazily translated string into a `Text` that holds its Japanese and its English."""
    with override("ja"):
        ja = str(lazy)
    with override("en"):
        return Text(ja, str(lazy))
