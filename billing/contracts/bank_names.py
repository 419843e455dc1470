"""Names as banks take them: digits, capitals, large half-width kana and ( ) - . only."""

import re
import unicodedata

from common.errors import Refusal, excerpt
from common.values import plain

_HIRAGANA_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_STAND_INS = str.maketrans("ァィゥェォッャュョヮヵヶヰヱヲー・", "アイウエオツヤユヨワカケイエオ-.")
_HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(code))): code for code in range(ord("ｱ"), ord("ﾟ") + 1)}
_SOUND_MARKS = ("ﾞ", "ﾟ")
_ALLOWED = re.compile(r"(?:[0-9A-Z ().-]|[ｱ-ﾝ][ﾞﾟ]?)+")


def bank_name(text: str, *, width: int) -> str:
    """Cut to `width`, but never between a kana and its sound mark."""
    # Standing alone, ゛ and ゜ would be normalised to a space and a mark.
    letters = unicodedata.normalize("NFD", plain(text.replace("゛", "ﾞ").replace("゜", "ﾟ")).upper())
    name = letters.translate(_HIRAGANA_TO_KATAKANA).translate(_STAND_INS).translate(_HALF_WIDTH)
    if not _ALLOWED.fullmatch(name):
        raise Refusal(
            "Write “{value}” as the bank has it: in kana, letters, digits and ( ) - . only.",
            value=excerpt(text),
        )
    return name[: width - 1 if name[width:].startswith(_SOUND_MARKS) else width].rstrip()
