"""Parse the text of a contract's fields, for the contracts file and for forms alike."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from common.errors import Refusal, excerpt
from common.months import MONTH_END
from common.values import parse_decimal, parse_int, parse_text, plain

# Line breaks and tabs, and the marks that reverse the direction of the text around them.
_LAYOUT_MARKS = re.compile("[\t\r\n\u202a-\u202e\u2066-\u2069]")
_MONTH_END_NAMES = re.compile("(毎月)?(末|末日|月末|月末日|最終日)|monthend|endof(the)?month|last(day)?|eom")

_HIRAGANA_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_STAND_INS = str.maketrans("ァィゥェォッャュョヮヵヶヰヱヲー・", "アイウエオツヤユヨワカケイエオ-.")
_HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(code))): code for code in range(ord("ｱ"), ord("ﾟ") + 1)}
_SOUND_MARKS = ("ﾞ", "ﾟ")
_ALLOWED = re.compile(r"(?:[0-9A-Z ().-]|[ｱ-ﾝ][ﾞﾟ]?)+")


def parse_line(text: str, *, max_length: int) -> str:
    """Parse text that goes on one line of an invoice or into a mail header."""
    if _LAYOUT_MARKS.search(text.strip()):
        raise Refusal("“{value}” contains a line break or a control character.", value=excerpt(text))
    line = parse_text(text.replace("\xa0", " "), max_length=max_length)
    if not line.strip():
        raise Refusal("A value is needed here.")
    return line


def parse_code(text: str) -> str:
    """Parse a customer's or contract's ID. Its case is kept; full-width letters become half-width."""
    visible = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", text))
    code = parse_line(visible.strip().removeprefix("'"), max_length=40)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+\d+", code):
        raise Refusal(
            "“{value}” has lost digits in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(text),
        )
    return code


def parse_email(text: str) -> str:
    address = parse_text(plain(text), max_length=254)
    refusal = Refusal("“{value}” is not an e-mail address.", value=excerpt(text))
    # Django also accepts quoted names and domains outside ASCII, which mail servers often do not.
    if not address.isascii() or '"' in address:
        raise refusal
    try:
        validate_email(address)
    except ValidationError:
        raise refusal from None
    return address


def bank_name(text: str, *, width: int) -> str:
    """Convert a name to what banks take: digits, capitals, large half-width kana and ( ) - . only.

    It is cut to `width`, but never between a kana and its sound mark.
    """
    # Standing alone, ゛ and ゜ would be normalised to a space and a mark.
    letters = unicodedata.normalize("NFD", plain(text.replace("゛", "ﾞ").replace("゜", "ﾟ")).upper())
    name = letters.translate(_HIRAGANA_TO_KATAKANA).translate(_STAND_INS).translate(_HALF_WIDTH)
    if not _ALLOWED.fullmatch(name):
        raise Refusal(
            "Write “{value}” as the bank has it: in kana, letters, digits and ( ) - . only.",
            value=excerpt(text),
        )
    return name[: width - 1 if name[width:].startswith(_SOUND_MARKS) else width].rstrip()


def parse_account_holder(text: str) -> str:
    holder = parse_line(text, max_length=60)
    bank_name(holder, width=len(holder))  # Refuses what a debit request could not carry.
    return holder


def parse_reading_day(text: str) -> int:
    """Parse a day of the month from 1 to 31. A word for month-end, such as 末日, is 31."""
    if _MONTH_END_NAMES.fullmatch(spelling(text)):
        return MONTH_END
    return parse_int(text, unit="日", minimum=1, maximum=MONTH_END)


def parse_ratio(text: str) -> Decimal:
    """Parse a share from 0 to 1, or a percentage written with %."""
    if plain(text).endswith("%"):
        return parse_decimal(text, unit="%", minimum=0, maximum=100) / 100
    return parse_decimal(text, minimum=0, maximum=1)


def parse_choice(text: str, *, choices: Mapping[str, Sequence[str]]) -> str:
    """The key of `choices` that the text names, either directly or by one of its other names."""
    given = spelling(text).removesuffix(".0")
    for choice, names in choices.items():
        if any(given == spelling(name) for name in (choice, *names)):
            return choice
    raise Refusal("“{value}” is not one of {choices}.", value=excerpt(text), choices=", ".join(choices))


def spelling(text: str) -> str:
    """Normalise a name for matching, by dropping differences of case, width and spacing."""
    return re.sub("[ _-]", "", plain(text))
