"""Calendar months, each held as the date of its first day."""

import calendar
import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache

from common.errors import Refusal, excerpt

FIRST_YEAR = 2000
LAST_YEAR = 2098
# As a day of the month, it falls on the last day of every month.
MONTH_END = 31


def month_of(day: date) -> date:
    return day.replace(day=1)


def add_months(month: date, count: int) -> date:
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def months_through(first: date, last: date) -> Iterator[date]:
    month = month_of(first)
    while month <= last:
        yield month
        month = add_months(month, 1)


@lru_cache(maxsize=1024)
def days_in_month(day: date) -> int:
    return calendar.monthrange(day.year, day.month)[1]


def day_in(month: date, day: int) -> date:
    """That day of the month or, in a month too short for it, the last."""
    return month.replace(day=min(day, days_in_month(month)))


def format_month(month: date) -> str:
    return f"{month.year:04}-{month.month:02}"


def parse_month(text: str) -> date:
    match = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])", text)
    if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        raise Refusal(
            "“{value}” is not a month from {first} to {last}, written YYYY-MM.",
            value=excerpt(text),
            first=FIRST_YEAR,
            last=LAST_YEAR,
        )
    return date(int(match[1]), int(match[2]), 1)
