"""Read a file with a row per half-hour, labelled by its start or by its end."""

import re
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache

from billing.metering.models import UsageImport
from billing.metering.readers.columns import COLUMNS, PointSource, energy_unit, rows_of
from billing.metering.readers.energy import REFUSED, EnergyCells, parse_energy
from billing.metering.slots import slot_at, slots_in
from billing.metering.staging import Staging
from billing.metering.store import MISSING
from common.errors import Refusal, excerpt
from common.tables import Row, Shape, Table
from common.values import parse_datetime, parse_int, parse_time, plain
from tariffs.terms.calendar import SLOTS_A_DAY

_TIME_COLUMNS = ("time", "timestamp", "date", "end", "start")
SHAPES = [Shape(COLUMNS, required=[column, "kwh"]) for column in _TIME_COLUMNS]

_RANGE = re.compile(r"(\d\d?:\d\d(?::00)?) ?[-~] ?(\d\d?:\d\d(?::00)?)?")
_END_OF_DAY = re.compile(r"(?<![\d:])24(:00|時)|^\d{8}[t ]?2400")
_ONLY_TIME = re.compile(r"(午[前後] ?)?\d\d?[:時].*|0|\d\.[\de-]+|\d{3,4}")


def has_half_hour_rows(table: Table) -> bool:
    """Whether `start` and `end` bound half-hours, not the periods between readings."""
    row = table.peek()
    if row is None or "kwh" not in table:
        return False
    try:
        length = parse_datetime(row.text("end")) - parse_datetime(row.text("start"))
    except Refusal:
        return _is_only_time(row.text("start"))
    return timedelta() < abs(length) < timedelta(hours=23)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    unit, heading = energy_unit(table, "kwh"), table.heading("kwh")
    clock, cells = _Clock(table), EnergyCells(unit)
    for row in rows_of(table, ["kwh"]):
        point, label = points.of(row), clock.label(row)
        if (energy := cells[row.text("kwh")]) == REFUSED:
            row.get("kwh", parse_energy, unit=unit)  # Records why.
        if row.ok and point and label is not None and energy != MISSING:
            staging.add_half_hour(point, label, energy, row.number, heading)
    table.problems.raise_if_any()
    clock.require_half_hours()
    if clock.labels_are_ends():
        staging.slot_shift = -1
        return UsageImport.Layout.LONG_BY_END
    return UsageImport.Layout.LONG


@dataclass(slots=True)
class _Seen:
    """What the labels so far show of how a file counts time."""

    first: int
    last: int
    earliest: int
    latest: int
    count: int = 0
    half_past: bool = False
    # The first row in which midnight is written 24:00, and 0:00.
    end_of_day_row: int = 0
    start_of_day_row: int = 0


class _Clock:
    """Reads each row's time as a slot number, and tells in the end whether those start or end a half-hour."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._day_column = next((name for name in ("date", "timestamp") if name in table), "")
        candidates = ("start", "end", "time", *(["slot"] if "date" in table else []), "timestamp", "date")
        self._column = next(name for name in candidates if name in table)
        if self._day_column == self._column:
            self._day_column = ""
        self._ranges = self._clock_times = self._dates_have_times = False
        self._has_both_ends = self._column == "start" and "end" in table
        self._seen: _Seen | None = None

    def label(self, row: Row) -> int | None:
        label = self._read(row, self._column)
        if label is None:
            return None
        if self._has_both_ends:
            self._check_end(row, label)
        seen = self._seen = self._seen or _Seen(label, label, label, label)
        seen.last, seen.count = label, seen.count + 1
        if label < seen.earliest:
            seen.earliest = label
        elif label > seen.latest:
            seen.latest = label
        if label % 2:
            seen.half_past = True
        elif label % SLOTS_A_DAY == 0:
            self._note_midnight(row, seen)
        return label

    def require_half_hours(self) -> None:
        """Refuse hourly or daily values, which would be taken for the first half-hour's."""
        seen = self._seen
        if seen is None or seen.half_past or self._ranges or self._column == "slot":
            return
        if self._has_both_ends:
            return
        only_dates = seen.start_of_day_row and not self._clock_times and seen.earliest % SLOTS_A_DAY == 0
        if only_dates or (seen.count > 2 and seen.latest - seen.earliest >= SLOTS_A_DAY - 2):
            raise self._fatal(Refusal("No time is at half past, so these are not half-hourly values."))

    def labels_are_ends(self) -> bool:
        seen = self._seen
        if self._column == "end":
            return True
        if seen is None or self._column == "slot" or self._ranges:
            return False
        if seen.end_of_day_row:
            if self._column == "start" or seen.start_of_day_row:
                raise self._fatal(
                    Refusal(
                        "24:00 ends a half-hour, but the heading or a 0:00 says that the times start them."
                    ),
                    seen.end_of_day_row,
                )
            return True
        if self._column == "start":
            return False
        edges = (seen.earliest % SLOTS_A_DAY, seen.latest % SLOTS_A_DAY)
        # くらしTEPCO's columns. Excel saves its 24:00 as the next day's 0:00.
        if "売電量" in self._table and "ご使用量" in self._table.heading("kwh"):
            return edges != (0, SLOTS_A_DAY - 1)
        if (1, 0) in (edges, (seen.first % SLOTS_A_DAY, seen.last % SLOTS_A_DAY)):
            raise self._fatal(
                Refusal(
                    "The times run from 0:30 to 0:00, so they may start or end their half-hours. "
                    "Change the heading to “start” or “end”."
                )
            )
        return False

    def _read(self, row: Row, column: str) -> int | None:
        text = row.text(column)
        if not (self._day_column and (column in ("slot", "time") or _is_only_time(text))):
            return row.require(column, _parse_label)
        day_label = row.require(self._day_column, _parse_label)
        offset = row.require(column, _parse_slot_number if column == "slot" else _parse_slot_of_day)
        if day_label is None or offset is None:
            return None
        self._ranges = self._ranges or _is_range(text)
        # The date cell may hold the time as well.
        in_date = day_label % SLOTS_A_DAY
        if in_date and in_date != offset:
            row.refuse(column, Refusal("The time differs from the one in the date column."))
        # Such a cell has already rolled over at 24:00, or a few milliseconds before it.
        self._dates_have_times = self._dates_have_times or bool(in_date)
        if offset == SLOTS_A_DAY and (self._dates_have_times or "23:59:59" in row.text(self._day_column)):
            return day_label
        return day_label - in_date + offset

    def _check_end(self, row: Row, start: int) -> None:
        end = self._read(row, "end")
        ends_at_midnight = _is_only_time(row.text("end")) and end == start + 1 - SLOTS_A_DAY
        if end is not None and end != start + 1 and not ends_at_midnight:
            row.refuse("end", Refusal("The end must be 30 minutes after the start."))

    def _note_midnight(self, row: Row, seen: _Seen) -> None:
        text = plain(row.text(self._column))
        self._clock_times = (
            self._clock_times or bool(self._day_column) or bool(re.search(r"[:時]|\d{12}", text))
        )
        if _END_OF_DAY.search(text) or text == "2400":
            seen.end_of_day_row = seen.end_of_day_row or row.number
        else:
            seen.start_of_day_row = seen.start_of_day_row or row.number

    def _fatal(self, cause: Refusal, row: int | None = None) -> Refusal:
        table = self._table
        return table.problems.fatal(cause, row=row or table.heading_row, column=table.heading(self._column))


@lru_cache(maxsize=4096)
def _is_only_time(text: str) -> bool:
    return _ONLY_TIME.fullmatch(plain(text)) is not None


@lru_cache(maxsize=256)
def _is_range(text: str) -> bool:
    return _RANGE.fullmatch(plain(text)) is not None


# Holds a year, for a file that goes through it point by point.
@lru_cache(maxsize=2**15)
def _parse_label(text: str) -> int:
    return slot_at(parse_datetime(text), text)


@lru_cache(maxsize=256)
def _parse_slot_of_day(text: str) -> int:
    span = _RANGE.fullmatch(plain(text))
    slot = slots_in(parse_time(span[1] if span else text), text)
    if span and span[2] and (slots_in(parse_time(span[2]), text) - slot) % SLOTS_A_DAY != 1:
        raise Refusal("“{value}” is not 30 minutes long.", value=excerpt(text))
    return slot


def _parse_slot_number(text: str) -> int:
    return parse_int(text, minimum=1, maximum=SLOTS_A_DAY) - 1
