"""Parse cells of energy as whole milliwatt-hours, with fast paths that fall back on `parse_energy`."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from billing.metering.models import LARGEST_KWH
from billing.metering.staging import MILLI, Numbers
from billing.metering.store import MISSING
from common.errors import Refusal
from common.tables import limits
from common.values import is_blank, parse_decimal

LARGEST_HALF_HOUR_KWH = 1_000_000
REFUSED = MISSING - 1
# The decimal places of each unit that make a milliwatt-hour.
PLACES = {"wh": 3, "kwh": 6, "mwh": 9}
_LARGEST_HALF_HOUR = LARGEST_HALF_HOUR_KWH * 10 ** PLACES["kwh"]
_CELLS_REMEMBERED = 2**15
# So many digits of MWh still fit in 64 bits as milliwatt-hours.
_LONGEST_PLAIN_CELL = 9
_POWERS_OF_TEN = 10 ** np.arange(max(PLACES.values()) + 1, dtype=np.int64)


def parse_energy(text: str, *, unit: str = "kwh", largest_kwh: int = LARGEST_HALF_HOUR_KWH) -> int:
    """Parse energy as whole milliwatt-hours, which drops float noise such as 0.30000000000000004."""
    places = PLACES[unit]
    largest = largest_kwh * 10 ** PLACES["kwh"] // 10**places
    return round(parse_decimal(text, unit=unit, minimum=0, maximum=largest).scaleb(places))


def parse_total_kwh(text: str, *, unit: str = "kwh") -> Decimal:
    """Parse a period's kWh, truncated to the watt-hour: rounding could change its later whole kWh."""
    return Decimal(parse_energy(text, unit=unit, largest_kwh=LARGEST_KWH) // MILLI).scaleb(-3)


class EnergyCells(dict[str, int]):
    """A cache from a half-hour's cell to its milliwatt-hours, to MISSING if blank, or to REFUSED."""

    def __init__(self, unit: str) -> None:
        self.unit, self._places = unit, PLACES[unit]

    def __missing__(self, text: str) -> int:
        if len(text) > limits.CELL_CHARACTERS:
            return REFUSED
        whole, _, fraction = text.partition(".")
        digits = whole + fraction.ljust(self._places, "0")
        is_plain = whole and len(fraction) <= self._places and len(digits) < 20 and text.isascii()
        if not (is_plain and digits.isdigit() and (value := int(digits)) <= _LARGEST_HALF_HOUR):
            try:
                value = MISSING if is_blank(text) else parse_energy(text, unit=self.unit)
            except Refusal:
                return REFUSED
        if len(self) >= _CELLS_REMEMBERED:
            self.clear()
        self[text] = value
        return value

    def all_of(self, texts: Sequence[str]) -> Numbers:
        """Parse many cells at once, with the same result as looking up each."""
        values, plain = _plain_numbers(texts, self._places)
        others = np.flatnonzero(~plain | (values > _LARGEST_HALF_HOUR))
        values[others] = [self[texts[index]] for index in others.tolist()]
        return values


def _plain_numbers(texts: Sequence[str], places: int) -> tuple[Numbers, NDArray[np.bool_]]:
    """Parse each text as a number times 10 ** places, and say which were plain enough for that to hold.

    All are read at once, a character at a time.
    """
    data = np.frombuffer(("\n".join(texts) + "\n").encode("ascii", "replace"), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    values = np.zeros(len(texts), np.int64)
    if len(ends) != len(texts):  # A cell holds a line break.
        return values, np.zeros(len(texts), np.bool_)
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    plain = (lengths <= _LONGEST_PLAIN_CELL) & (data[starts] - ord("0") < 10)
    decimals, past_point = np.zeros(len(texts), np.int8), np.zeros(len(texts), np.bool_)
    for offset in range(min(int(lengths.max()), _LONGEST_PLAIN_CELL)):
        characters = data[np.minimum(starts + offset, ends)]
        digits = characters - ord("0")  # Anything below "0" wraps round to a large number.
        is_digit, is_point = digits < 10, characters == ord(".")
        plain &= is_digit | (is_point & ~past_point) | (characters == ord("\n"))
        values = np.where(is_digit, values * 10 + digits, values)
        decimals += is_digit & past_point
        past_point |= is_point
    plain &= decimals <= places
    return values * _POWERS_OF_TEN[np.maximum(places - decimals, 0)], plain
