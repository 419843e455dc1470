"""Parse the text of a contract's fields, for the contracts file and for forms alike."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from common.errors import Refusal, excerpt
from common.months import MONTH_END
from common.names import BANK_STAND_INS, HALF_WIDTH, HIRAGANA_TO_KATAKANA
from common.values import is_blank, parse_decimal, parse_digits, parse_int, parse_text, plain

# Line breaks and tabs, and the marks that reverse the direction of the text around them.
_LAYOUT_MARKS = re.compile("[\t\r\n\u202a-\u202e\u2066-\u2069]")
_MONTH_END_NAMES = re.compile("(毎月)?(末|末日|月末|月末日|最終日)|monthend|endof(the)?month|last(day)?|eom")
_PLACEHOLDER = re.compile(
    r"\(?((該当|登録|メール|アドレス|電話)?(な|無)し|ナシ|無|不明|未(登録|設定|記入|取得)|none|null|×|\*+)\)?"
)
_KANA_NAME = re.compile(r"[ァ-ヿ -~〜]+")
_PHONE = re.compile(r"(?P<number>0[\d-]+)( ?\(?(内線?|ext\.?) ?:?\d{1,5}\)?)?", re.ASCII)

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


def one_line(text: str) -> str:
    """Put a space for each line break, as in an address that was typed on two lines."""
    return " ".join(filter(None, map(str.strip, re.split("[\r\n]", text))))


def parse_address(text: str) -> str:
    return parse_line(one_line(text), max_length=200)


def is_placeholder(text: str) -> bool:
    """Whether text only says that there is nothing to give, as なし and - do."""
    return is_blank(text) or _PLACEHOLDER.fullmatch(plain(text)) is not None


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


def validate_address(address: str) -> None:
    """Django's check of an e-mail address, except that the name may have dots doubled or at either end.

    Japan's mobile carriers gave such addresses out until 2009, and they are still in use.
    """
    name, at, domain = address.partition("@")
    validate_email(name.replace(".", "") + at + domain)


def parse_email(text: str) -> str:
    address = parse_text(plain(text), max_length=254)
    # Mail programs put the name of an old mobile address in quotes.
    address = re.sub(r'^"([^"]*)"@', r"\1@", address)
    refusal = Refusal("“{value}” is not an e-mail address.", value=excerpt(text))
    # Django also accepts quoted names and domains outside ASCII, which mail servers often do not.
    if not address.isascii() or '"' in address:
        raise refusal
    try:
        validate_address(address)
    except ValidationError:
        raise refusal from None
    return address


def parse_kana(text: str) -> str:
    """Parse a name's reading to full-width katakana. It may have Latin letters and digits."""
    line = parse_line(text, max_length=200).replace("゛", "ﾞ").replace("゜", "ﾟ")
    kana = " ".join(unicodedata.normalize("NFKC", line).translate(HIRAGANA_TO_KATAKANA).split())
    kana = re.sub("(?<=[ァ-ヺ])[‐―−-]", "ー", kana)
    if not _KANA_NAME.fullmatch(kana):
        raise Refusal("“{value}” is not in kana.", value=excerpt(text))
    return parse_text(kana, max_length=200)


def parse_postcode(text: str) -> str:
    """Parse a postcode to the form 123-4567, restoring the zeros that a spreadsheet drops from a number."""
    code = plain(text).removeprefix("〒").strip()
    digits = parse_digits(code, length=7, pad=re.fullmatch(r"[1-9]\d{4,5}(\.0)?", code) is not None)
    return f"{digits[:3]}-{digits[3:]}"


def parse_phone(text: str) -> str:
    """Parse a number in Japan, keeping its hyphens and any extension, or one abroad that begins with +."""
    number = re.sub(r"^\+81[ -]?(\(0\)|0)?", "0", plain(text)[:60].removesuffix(".0"))
    if re.fullmatch(r"\+[0-9][0-9 -]{7,20}", number):
        return number
    if re.fullmatch(r"[1-9][0-9]{8}|[5789]0[0-9]{8}", number):
        number = "0" + number  # A spreadsheet took it for a number.
    found = _PHONE.fullmatch(re.sub(r"(?<=\d)[ ()-]+(?=\d)", "-", number.removeprefix("(")))
    if not found or len(found["number"].replace("-", "")) not in (10, 11) or len(found[0]) > 30:
        raise Refusal("“{value}” is not a phone number with its area code.", value=excerpt(text))
    return found[0]


def bank_name(text: str, *, width: int) -> str:
    """Convert a name to what banks take: digits, capitals, large half-width kana and ( ) - . only.

    It is cut to `width`, but never between a kana and its sound mark.
    """
    # Standing alone, ゛ and ゜ would be normalised to a space and a mark.
    letters = unicodedata.normalize("NFD", plain(text.replace("゛", "ﾞ").replace("゜", "ﾟ")).upper())
    name = letters.translate(HIRAGANA_TO_KATAKANA).translate(BANK_STAND_INS).translate(HALF_WIDTH)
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


def parse_member_number(text: str) -> str:
    """Parse a number in a points scheme, without spaces. It must be safe in a CSV file as it is."""
    number = parse_code(text).replace(" ", "")
    if not re.fullmatch("[0-9A-Za-z][0-9A-Za-z-]*", number):
        raise Refusal("A member number has only digits, letters and hyphens.")
    return number


def parse_options(text: str) -> tuple[str, ...]:
    """Parse options' codes, parted by spaces or commas. A word such as なし means none."""
    line = "" if is_placeholder(text) else plain(parse_line(one_line(text), max_length=1000))
    return tuple(sorted(set(filter(None, re.split("[ ,、;]", line)))))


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
