from django.utils.translation import get_language

from common.text import Text


def localised(text: Text) -> str:
    """The text in the active language."""
    return text.in_language(get_language())
