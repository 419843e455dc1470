"""The dates and the times of day that label a table of whole days, whichever of the two runs across."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from billing.metering.readers.columns import title_lines
from common.errors import Refusal, excerpt
from common.tables import Table
from common.tables.headings import split_unit
from common.values import parse_date, plain
from tariffs.terms.calendar import SLOTS_A_DAY

_MINUTES_A_DAY = 24 * 60
_CLOCK = r"(\d\d?)(?:[:時](?:(\d\d)分?(?::00)?)?)?"
_TIME_HEADING = re.compile(rf"(?=.*[:時~-]){_CLOCK}(?:台| ?[-~] ?(?:{_CLOCK})?)? ?(?:kwh)?", re.ASCII)
_DATE_IN_TITLE = re.compile(
    r"(?:\d{4}|(?:令和|平成|[rh])(?:\d\d?|元))[-/.年] ?\d\d?[-/.月] ?\d\d?日?|\b\d{8}\b"
)
_MONTH_IN_TITLE = re.compile(r"(\d{4})年 ?(\d\d?)月(?! ?\d\d?日)")
_OTHER_MONTH = re.compile("月 ?[分度]|請求|検針|作成|出力|発行")
MONTH_AND_DAY = re.compile(r"(\d\d?)[-/月](\d\d?)日? ?(?:\(.{1,3}\))?", re.ASCII)
_SLOT_NUMBERS = [str(number) for number in range(1, SLOTS_A_DAY + 1)]

Period = tuple[date, date]


def time_spans(headings: Sequence[str]) -> dict[int, tuple[int, int | None]]:
    """The minute of the day that each time heading names, and its end if it is a range, by position."""
    texts = [split_unit(heading)[0] for heading in headings]
    numbered = {position: text.lstrip("0") for position, text in enumerate(texts) if text.isdigit()}
    if list(numbered.values()) == _SLOT_NUMBERS:
        return {position: (slot * 30, None) for slot, position in enumerate(numbered)}
    spans: dict[int, tuple[int, int | None]] = {}
    for position, text in enumerate(texts):
        if match := _TIME_HEADING.fullmatch(text):
            hour, minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
            spans[position] = (hour * 60 + minute, end_hour * 60 + end_minute if match[3] else None)
    return spans


def in_time_order(labels: Sequence[str]) -> list[int]:
    """The positions of the labels that are times, from midnight on. They must cover a day once."""
    spans = time_spans(labels)
    if len(spans) in (24, SLOTS_A_DAY):
        step = _MINUTES_A_DAY // len(spans)
        starts = list(range(0, _MINUTES_A_DAY, step))
        in_order = sorted(spans, key=lambda position: spans[position][0])
        lengths = {(end - start) % _MINUTES_A_DAY for start, end in spans.values() if end is not None}
        if not lengths and [(start - step) % _MINUTES_A_DAY for start, _ in spans.values()] == starts:
            return list(spans)  # Labelled by their ends, up to 24:00 or 0:00.
        if lengths <= {step, step - 1} and [spans[position][0] for position in in_order] == starts:
            return in_order
    raise Refusal("The time headings do not cover a day once, in 48 half-hours or 24 hours.")


def stated_period(table: Table) -> Period | None:
    """The first and last day, as a title row gives them."""
    for number, line in enumerate(title_lines(table), 1):
        found = _DATE_IN_TITLE.findall(line)
        if len(found) == 2 and re.search("期間|period|~", line):
            with suppress(Refusal):
                period = parse_date(found[0]), parse_date(found[1])
                table.use_row(number)
                return period
    return None


def stated_month(table: Table) -> tuple[str, str]:
    """The year and month, if the titles give just one. A bill's month, as in 2月分, is not that of use."""
    lines = (line for line in title_lines(table) if not _OTHER_MONTH.search(line))
    found = {month for line in lines for month in _MONTH_IN_TITLE.findall(line)}
    return found.pop() if len(found) == 1 else ("", "")


def parse_day_in(text: str, *, period: Period | None) -> date:
    """Parse a day of the file's period, which gives the year to a date that has none."""
    match = MONTH_AND_DAY.fullmatch(plain(text))
    if period is None:
        if match:
            raise Refusal("“{value}” has no year, and no title row gives the period.", value=excerpt(text))
        return parse_date(text)
    first, last = period
    # A full date is checked too: Excel gives a date without a year the year in which it opened the file.
    candidates = _in_each_year(int(match[1]), int(match[2]), period) if match else [parse_date(text)]
    days = [day for day in candidates if first <= day <= last]
    if len(days) != 1:
        raise Refusal(
            "“{value}” is not one day of the file's period, {first} to {last}.",
            value=excerpt(text),
            first=first,
            last=last,
        )
    return days[0]


def _in_each_year(month: int, day: int, period: Period) -> list[date]:
    days = []
    for year in range(period[0].year, period[1].year + 1):
        with suppress(ValueError):
            days.append(date(year, month, day))
    return days
