"""Read the times of a file with a row per half-hour, and tell from all of them how it counts time."""

import re
from dataclasses import dataclass, field
from datetime import timezone
from functools import lru_cache

from billing.metering.slots import slot_at, slots_in
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.values import JAPAN, parse_datetime, parse_int, parse_time, plain
from tariffs.terms.calendar import SLOTS_A_DAY

_RANGE = re.compile(r"(\d\d?:\d\d(?::00)?) ?[-~] ?(\d\d?:\d\d(?::00)?)?")
_END_OF_DAY = re.compile(r"(?<![\d:])24(:00|時)|^\d{8}[t ]?2400")
_ONLY_TIME = re.compile(r"(午[前後] ?)?\d\d?[:時].*|0|\d\.[\de-]+|\d{3,4}")
# So many rows running, each an hour from the last, are hourly even in a file that has half-hours elsewhere.
_HOURS_RUNNING = 6


@dataclass(slots=True)
class _Seen:
    """What the labels so far show of how a file counts time."""

    first: int
    last: int
    earliest: int
    latest: int
    half_past: bool = False
    # The first few labels that are on the hour, and the run of steps of an hour that the last one ends.
    on_the_hour: set[int] = field(default_factory=set)
    hours_running: int = 0
    hourly_row: int = 0
    # The first row in which midnight is written 24:00, and 0:00.
    end_of_day_row: int = 0
    start_of_day_row: int = 0


class Clock:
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
        self._slot_numbers: set[int] = set()
        self._zone: timezone | None = None
        # Half-hours from the file's time to Japan's.
        self._shift = 0
        ends = ["end"] if self._has_both_ends else []
        self.columns = [column for column in (self._day_column, self._column, *ends) if column]

    def label(self, row: Row, zone: timezone | None) -> int | None:
        """The row's time in Japan. `zone` is that of its cells, if it is not Japan's."""
        if zone is not self._zone:
            self._zone, self._shift = zone, self._shift_from(zone or JAPAN, row)
        label = self._read(row, self._column)
        if label is None:
            return None
        if self._has_both_ends:
            self._check_end(row, label)
        seen = self._seen = self._seen or _Seen(label, label, label, label)
        if (step := label - seen.last) in (2, -2):
            seen.hours_running += 1
            if seen.hours_running == _HOURS_RUNNING:
                seen.hourly_row = seen.hourly_row or row.number
        elif step:
            seen.hours_running = 0
        seen.last = label
        if label < seen.earliest:
            seen.earliest = label
        elif label > seen.latest:
            seen.latest = label
        if label % 2:
            seen.half_past = True
        elif not seen.half_past and len(seen.on_the_hour) < 3:
            seen.on_the_hour.add(label)
        if (label - self._shift) % SLOTS_A_DAY == 0:
            self._note_midnight(row, seen)
        return label

    def require_half_hours(self) -> None:
        """Refuse hourly or daily values, which would be taken for the first half-hour's."""
        seen = self._seen
        if seen is None or self._ranges or self._has_both_ends:
            return
        if self._column == "slot":
            if self._slot_numbers == set(range(SLOTS_A_DAY // 2)):
                raise self._fatal(Refusal("The slots run from 1 to 24, so these are not half-hourly values."))
            return
        if seen.half_past:
            if seen.hourly_row:
                cause = Refusal("The times here are an hour apart, so these are not half-hourly values.")
                raise self._fatal(cause, seen.hourly_row)
            return
        only_dates = seen.start_of_day_row and not self._clock_times and seen.earliest % SLOTS_A_DAY == 0
        if only_dates or len(seen.on_the_hour) > 2 or seen.latest - seen.earliest == 2:
            raise self._fatal(Refusal("No time is at half past, so these are not half-hourly values."))

    def labels_are_ends(self) -> bool:
        seen = self._seen
        if self._column == "end":
            # Under the day that it ends, 0:00 would be taken for the midnight that starts it.
            if seen and seen.last % SLOTS_A_DAY == 0 and seen.latest - seen.last == SLOTS_A_DAY - 1:
                raise self._fatal(Refusal("The day's last half-hour ends at 0:00. Write that as 24:00."))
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
        if any(
            ((first - shift) % SLOTS_A_DAY, (last - shift) % SLOTS_A_DAY) == (1, 0)
            for first, last in ((seen.earliest, seen.latest), (seen.first, seen.last))
            for shift in (0, self._shift)
        ):
            raise self._fatal(
                Refusal(
                    "The times run from 0:30 to 0:00, so they may start or end their half-hours. "
                    "Change the heading to “start” or “end”."
                )
            )
        return False

    def _read(self, row: Row, column: str) -> int | None:
        if not (self._day_column and (column in ("slot", "time") or is_only_time(row.text(column)))):
            if self._zone:
                return row.require(column, _parse_label, zone=self._zone)
            return row.require(column, _parse_label)
        day_label = row.require(self._day_column, _parse_label)
        offset = row.require(column, _parse_slot_number if column == "slot" else _parse_slot_of_day)
        if day_label is None or offset is None:
            return None
        if column == "slot":
            self._slot_numbers.add(offset)
        self._ranges = self._ranges or _is_range(row.text(column))
        # The date cell may hold the time as well.
        in_date = day_label % SLOTS_A_DAY
        if in_date and in_date != offset:
            row.refuse(column, Refusal("The time differs from the one in the date column."))
        # Such a cell has already rolled over at 24:00, or a few milliseconds before it.
        self._dates_have_times = self._dates_have_times or bool(in_date)
        if offset == SLOTS_A_DAY and (self._dates_have_times or "23:59:59" in row.text(self._day_column)):
            return day_label + self._shift
        return day_label - in_date + offset + self._shift

    def _shift_from(self, zone: timezone, row: Row) -> int:
        try:
            return slots_in(JAPAN.utcoffset(None) - zone.utcoffset(None), str(zone))
        except Refusal as cause:
            raise self._fatal(cause, row.number) from cause

    def _check_end(self, row: Row, start: int) -> None:
        end = self._read(row, "end")
        ends_at_midnight = is_only_time(row.text("end")) and end == start + 1 - SLOTS_A_DAY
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
def is_only_time(text: str) -> bool:
    return _ONLY_TIME.fullmatch(plain(text)) is not None


@lru_cache(maxsize=256)
def _is_range(text: str) -> bool:
    return _RANGE.fullmatch(plain(text)) is not None


# Holds a year, for a file that goes through it point by point.
@lru_cache(maxsize=2**15)
def _parse_label(text: str, zone: timezone = JAPAN) -> int:
    return slot_at(parse_datetime(text, zone=zone), text)


@lru_cache(maxsize=256)
def _parse_slot_of_day(text: str) -> int:
    span = _RANGE.fullmatch(plain(text))
    slot = slots_in(parse_time(span[1] if span else text), text)
    if span and span[2] and (slots_in(parse_time(span[2]), text) - slot) % SLOTS_A_DAY != 1:
        raise Refusal("“{value}” is not 30 minutes long.", value=excerpt(text))
    return slot


def _parse_slot_number(text: str) -> int:
    return parse_int(text, minimum=1, maximum=SLOTS_A_DAY) - 1
