"""The 44 digits of a slip's GS1-128 barcode, and its bars."""

import re
from datetime import date
from typing import NamedTuple

from barcode import Gs1_128

from common.errors import Refusal, excerpt
from common.values import plain

LARGEST_AMOUNT = 300_000
MOST_REISSUES = 9
# Places in the 44 digits: 91 with the agent's two codes, our number, and all that with the reissue count.
CODES, NUMBER, SLIP = slice(0, 13), slice(13, 29), slice(0, 30)
AMOUNT = slice(37, 43)


class Bar(NamedTuple):
    """A black bar, in modules from the start of the symbol."""

    left: int
    width: int


def compose(*, codes: str, number: str, reissue: int, pay_by: date, needs_stamp: bool, amount: int) -> str:
    """The 44 digits. `codes` are the first 13."""
    digits = f"{codes}{number}{reissue}{pay_by:%y%m%d}{needs_stamp:d}{amount:06}"
    return digits + check_digit(digits)


def check_digit(digits: str) -> str:
    return str(-sum(int(digit) * (1 if at % 2 else 3) for at, digit in enumerate(reversed(digits))) % 10)


def parse_barcode(text: str) -> str:
    """The 44 digits of a barcode as an agent writes it, perhaps after "EAN" or with (91) in brackets."""
    digits = re.sub(r"^(ean|gs1-128|\]c1|')|[ ()-]", "", plain(text))
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", digits):
        raise Refusal(
            "“{value}” has lost digits in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(text),
        )
    if not re.fullmatch("91[0-9]{42}", digits):
        raise Refusal("“{value}” is not a slip's barcode: 44 digits from 91.", value=excerpt(text, 60))
    if digits[-1] != (expected := check_digit(digits[:-1])):
        raise Refusal(
            "The barcode's check digit is {found}, but its digits give {expected}.",
            found=digits[-1],
            expected=expected,
        )
    return digits


def bars(digits: str) -> list[Bar]:
    """The symbol's bars: start C, FNC1, 22 pairs of digits, the check character and the stop."""
    [modules] = Gs1_128(digits).build()
    return [Bar(run.start(), len(run[0])) for run in re.finditer("1+", modules)]


def captions(digits: str) -> tuple[str, str]:
    """The two lines that are printed under the bars, for a cashier to key in."""
    return (
        f"({digits[:2]}){digits[2:8]}-{digits[8:30]}",
        f"{digits[30:36]}-{digits[36]}-{digits[37:43]}-{digits[43]}",
    )
