"""Making a `Text` from a translated string. `common.text` must not import Django."""

from django.utils.translation import override

from common.text import Text


def in_both_languages(lazy: object) -> Text:
    """Turn a lazily translated string into a `Text` that holds its Japanese and its English."""
    with override("ja"):
        ja = str(lazy)
    with override("en"):
        return Text(ja, str(lazy))
