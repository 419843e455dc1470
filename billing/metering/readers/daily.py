"""Read a file with a row per day, and a column for each of its 48 half-hours or 24 hours."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from itertools import compress, islice
from operator import itemgetter

import numpy as np

from billing.metering.models import UsageImport
from billing.metering.readers.columns import COLUMNS, PointSource, energy_unit, rows_of, title_lines
from billing.metering.readers.energy import REFUSED, EnergyCells, parse_energy
from billing.metering.staging import MILLI, Day, Numbers, Staging
from billing.metering.store import MISSING
from common.errors import Refusal, excerpt
from common.tables import Row, Shape, Table
from common.tables.headings import split_unit
from common.values import is_blank, parse_date, plain
from tariffs.terms.calendar import SLOTS_A_DAY

_MINUTES_A_DAY = 24 * 60
_CLOCK = r"(\d\d?)(?:[:時](?:(\d\d)分?(?::00)?)?)?"
_TIME_HEADING = re.compile(rf"(?=.*[:時~-]){_CLOCK}(?:台| ?[-~] ?(?:{_CLOCK})?)? ?(?:kwh)?", re.ASCII)
_DATE_IN_TITLE = re.compile(
    r"(?:\d{4}|(?:令和|平成|[rh])(?:\d\d?|元))[-/.年] ?\d\d?[-/.月] ?\d\d?日?|\b\d{8}\b"
)
_MONTH_AND_DAY = re.compile(r"(\d\d?)[-/月](\d\d?)日? ?(?:\(.{1,3}\))?", re.ASCII)
_OTHER_QUANTITY = re.compile(r"(?!.*(使用|買電))[^\t:]*(発電量|売電量|デマンド)[^\t:]*")
_SLOT_NUMBERS = [str(number) for number in range(1, SLOTS_A_DAY + 1)]
# Fewer than a day's, so that a file with some missing is told so.
_TIME_HEADINGS_TO_RECOGNISE = 12
_ROWS_AT_ONCE = 256

Period = tuple[date, date]


def _spans(headings: Sequence[str]) -> dict[int, tuple[int, int | None]]:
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


SHAPE = Shape(
    {"supply_point": COLUMNS["supply_point"], "date": [*COLUMNS["date"], *COLUMNS["timestamp"]]},
    accepts=lambda headings: len(_spans(headings)) >= _TIME_HEADINGS_TO_RECOGNISE,
)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    _refuse_other_quantities(table)
    positions = _positions_in_time_order(table)
    hourly = len(positions) < SLOTS_A_DAY
    columns = [table.name_column(position, f"value {index}") for index, position in enumerate(positions)]
    values = _Values(table, columns)
    headings = [table.heading(column) for column in columns for _ in range(2 if hourly else 1)]
    _find_date_column(table)
    parse_day = lru_cache(maxsize=4096)(partial(_parse_day, period=_stated_period(table)))
    remaining = rows_of(table, columns)
    while rows := list(islice(remaining, _ROWS_AT_ONCE)):
        places = [(points.of(row), row.require("date", parse_day)) for row in rows]
        energies = values.of(rows)
        usable = np.array([row.ok for row in rows]) & (energies != MISSING).any(axis=1)
        days = [
            Day(point, day, row.number)
            for row, (point, day) in compress(zip(rows, places, strict=True), usable.tolist())
            if point and day
        ]
        staging.add_days(days, _halves(energies[usable]) if hourly else energies[usable], headings)
    return UsageImport.Layout.DAY_BY_24 if hourly else UsageImport.Layout.DAY_BY_48


class _Values:
    """Reads the time columns of many rows at once."""

    def __init__(self, table: Table, columns: list[str]) -> None:
        self._columns = columns
        self._units = [energy_unit(table, column) for column in columns]
        self._cells = {unit: EnergyCells(unit) for unit in self._units}
        self._pick = itemgetter(*(table.positions[column] for column in columns))

    def of(self, rows: list[Row]) -> Numbers:
        texts: list[str] = []
        for row in rows:
            texts += self._pick(row.cells)
        width = len(self._columns)
        if len(self._cells) == 1:
            energies = self._cells[self._units[0]].all_of(texts).reshape(-1, width)
        else:
            energies = np.column_stack(
                [self._cells[unit].all_of(texts[place::width]) for place, unit in enumerate(self._units)]
            )
        for index, place in np.argwhere(energies == REFUSED).tolist():
            rows[index].get(self._columns[place], parse_energy, unit=self._units[place])  # Records why.
        return energies


def _halves(hours: Numbers) -> Numbers:
    """Split each hour into two half-hours. An odd watt-hour goes to the first."""
    second = hours // (2 * MILLI) * MILLI
    halves = np.stack([hours - second, second], axis=-1)
    halves[hours == MISSING] = MISSING
    return halves.reshape(-1, SLOTS_A_DAY)


def _refuse_other_quantities(table: Table) -> None:
    """Refuse a file of generation or demand, which only its title tells apart from usage."""
    for number, line in enumerate(title_lines(table), 1):
        if _OTHER_QUANTITY.fullmatch(line):
            raise table.problems.fatal(
                Refusal("The file holds “{title}”, not usage.", title=excerpt(line)), row=number
            )


def _positions_in_time_order(table: Table) -> list[int]:
    spans = _spans(table.headings)
    if len(spans) in (24, SLOTS_A_DAY):
        step = _MINUTES_A_DAY // len(spans)
        starts = list(range(0, _MINUTES_A_DAY, step))
        in_order = sorted(spans, key=lambda position: spans[position][0])
        lengths = {(end - start) % _MINUTES_A_DAY for start, end in spans.values() if end is not None}
        if not lengths and [(start - step) % _MINUTES_A_DAY for start, _ in spans.values()] == starts:
            return list(spans)  # Labelled by their ends, up to 24:00 or 0:00.
        if lengths <= {step, step - 1} and [spans[position][0] for position in in_order] == starts:
            return in_order
    cause = Refusal("The time headings do not cover a day once, in 48 half-hours or 24 hours.")
    raise table.problems.fatal(cause, row=table.heading_row)


def _find_date_column(table: Table) -> None:
    """Take the first filled column without a heading as the date, as はぴeみる電 gives it none."""
    row = table.peek()
    if "date" in table or row is None:
        return
    for position, heading in enumerate(table.headings):
        if is_blank(heading) and not is_blank(row.cells[position]):
            table.name_column(position, "date")
            return
    raise table.problems.fatal(
        Refusal("These columns are missing: {columns}.", columns="date"), row=table.heading_row
    )


def _stated_period(table: Table) -> Period | None:
    """The first and last day, as a title row gives them."""
    for line in title_lines(table):
        found = _DATE_IN_TITLE.findall(line)
        if len(found) == 2 and re.search("期間|period|~", line):
            with suppress(Refusal):
                return parse_date(found[0]), parse_date(found[1])
    return None


def _parse_day(text: str, *, period: Period | None) -> date:
    match = _MONTH_AND_DAY.fullmatch(plain(text))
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
