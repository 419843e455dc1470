"""Making text printable in the bundled font, so that no character comes out as an empty box."""

import unicodedata
from functools import cache
from pathlib import Path

from django.conf import settings
from django.utils.html import escape

# The mark that Japanese printers have always set where they lack the type.
GETA = "〓"
# Forms seen in names that Unicode does not relate to their everyday ones.
_EVERYDAY_FORMS = {"𠮷": "吉", "𡈽": "土", "𣘺": "橋", "𥔎": "碕", "𦚰": "脇", "𠀋": "丈"}


def fit_to_font(html: str) -> tuple[str, bool]:
    """The page with a stand-in for each character that the font lacks, and whether a reader could tell."""
    html = _compose_marks(html)
    stand_ins = {char: _stand_in(char) for char in set(html) - _printable()}
    table = {ord(char): escape(stand_in) for char, stand_in in stand_ins.items()}
    noticeable = any(stand_in.strip() or _selects_a_form(char) for char, stand_in in stand_ins.items())
    return html.translate(table) if table else html, noticeable


def _compose_marks(text: str) -> str:
    """Join か and a separate ゛ into が. Normalising all the text would change kanji in names, such as 神."""
    for mark in filter(unicodedata.combining, set(text)):
        for base in {piece[-1] for piece in text.split(mark)[:-1] if piece[-1:].isalpha()}:
            text = text.replace(base + mark, unicodedata.normalize("NFC", base + mark))
    return text


def _stand_in(char: str) -> str:
    if _selects_a_form(char) or unicodedata.category(char) in ("Cc", "Cf"):
        return ""
    decomposed = unicodedata.normalize("NFKD", char)
    unaccented = "".join(each for each in decomposed if not unicodedata.combining(each))
    for candidate in (_EVERYDAY_FORMS.get(char), unicodedata.normalize("NFKC", char), unaccented):
        if candidate and set(candidate) <= _printable():
            return candidate
    return GETA


def _selects_a_form(char: str) -> bool:
    return "VARIATION SELECTOR" in unicodedata.name(char, "")


@cache
def _printable() -> frozenset[str]:
    from fontTools.ttLib import TTFont

    with TTFont(Path(settings.FONT_DIR) / "BIZUDPGothic-Regular.ttf", lazy=True) as font:
        return frozenset(map(chr, font.getBestCmap())) | {"\n", "\t"}
