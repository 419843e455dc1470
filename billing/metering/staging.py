"""A file's values, held on disk until all of it has been read, then handed over point by point.

This keeps memory flat in whatever order the rows come, and lets a fault in the last row stop the first.
Readers give energy in milliwatt-hours, and it leaves in whole watt-hours.
"""

import json
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from billing.metering.left_out import left_out
from billing.metering.slots import first_slot, format_slot
from billing.metering.store import MISSING, WattHours
from common.errors import Refusal
from common.months import days_in_month, month_of
from common.tables import Problems
from tariffs.terms.calendar import SLOTS_A_DAY

MILLI = 1000
_VALUES_IN_MEMORY = 200_000

Numbers = NDArray[np.int64]


class Day(NamedTuple):
    point: str
    day: date
    row: int


@dataclass(frozen=True, slots=True)
class Total:
    """A period's figures as a file gives them: None where it is silent."""

    row: int
    start: date
    end: date
    kwh: Decimal | None = None
    peak_kw: Decimal | None = None
    power_factor: Decimal | None = None
    maintenance: bool | None = None


@dataclass(slots=True)
class PointData:
    """All that a file says of one supply point."""

    number: str
    first_row: int
    months: dict[date, WattHours] = field(default_factory=dict)
    totals: list[Total] = field(default_factory=list)
    read_on: set[date] = field(default_factory=set)
    to_be_read_on: set[date] = field(default_factory=set)
    is_left_out: bool = False


class Staging:
    """A temporary SQLite database that readers add values to, and `points` reads back."""

    def __init__(self, problems: Problems, on_read: Callable[[int], object]) -> None:
        self.problems = problems
        self.notices = problems.notices
        self.skipped = Problems(problems.file)
        # Set for a file that staff cannot edit, where one point's fault must not hold up the rest.
        self.leaves_out_bad_points = False
        # Added to every slot on the way out: only a whole file shows whether its times end their half-hours.
        self.slot_shift = 0
        # False if kWh was only assumed, which the contracts may then show to be wrong.
        self.unit_is_stated = True
        # In a file of period totals, the heading of their ends.
        self.end_heading = ""
        self._on_read = on_read
        self._columns: dict[str, int] = {}
        self._buffers: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._days: dict[str, array[int]] = defaultdict(lambda: array("q"))
        self._day_columns: list[list[int]] = []
        self._buffered = 0
        # With no name, SQLite uses a temporary file that is gone on closing.
        self._spool = sqlite3.connect("")
        self._spool.execute("CREATE TABLE piece (point TEXT, row INTEGER, kind TEXT, content)")

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._spool.close()
        if isinstance(error, sqlite3.OperationalError):
            cause = Refusal("The temporary folder cannot hold the file's values: {reason}", reason=error)
            raise self.problems.fatal(cause) from error

    def add_half_hour(self, point: str, slot: int, energy: int, row: int, column: str) -> None:
        column_id = self._columns.setdefault(column, len(self._columns))
        self._buffers[point].fromlist([slot, energy, row, column_id])
        self._buffered += 1
        if self._buffered >= _VALUES_IN_MEMORY:
            self._flush()

    def add_half_hours(self, point: str, slots: Numbers, energies: Numbers, row: int, column: str) -> None:
        records = np.empty((len(slots), 4), np.int64)
        records[:, 0], records[:, 1], records[:, 2] = slots, energies, row
        records[:, 3] = self._columns.setdefault(column, len(self._columns))
        self._add(point, row, "half_hours", records.tobytes())
        self._on_read(len(slots))

    def add_days(self, days: Sequence[Day], energies: Numbers, columns: Sequence[str]) -> None:
        """Add whole days. `energies` has a row of 48 for each, from these columns; some may be MISSING."""
        column_ids = [self._columns.setdefault(column, len(self._columns)) for column in columns]
        if column_ids not in self._day_columns:
            self._day_columns.append(column_ids)
        records = np.empty((len(days), 3 + SLOTS_A_DAY), np.int64)
        records[:, 0], records[:, 1] = [first_slot(day.day) for day in days], [day.row for day in days]
        records[:, 2], records[:, 3:] = self._day_columns.index(column_ids), energies
        for day, record in zip(days, records, strict=True):
            self._days[day.point].frombytes(record.tobytes())
        self._buffered += energies.size
        if self._buffered >= _VALUES_IN_MEMORY:
            self._flush()

    def add_total(self, point: str, total: Total) -> None:
        content = [total.start, total.end, total.kwh, total.peak_kw, total.power_factor, total.maintenance]
        self._add(point, total.row, "total", json.dumps(content, default=str))
        self._on_read(1)

    def add_reading_date(self, point: str, day: date, row: int, *, planned: bool = False) -> None:
        self._add(point, row, "planned" if planned else "read", day.isoformat())

    def leave_out(self, point: str, cause: Refusal, *, row: int) -> None:
        """List a point as skipped, and drop whatever the file says of it, before this or after."""
        self.skipped.add(cause, row=row, column=cause.field)
        self._add(point, row, "left_out", "")

    def refuse(
        self, point: PointData, cause: Refusal, *, row: int, column: str, slot: int | None = None
    ) -> None:
        """Record a fault found after reading. It refuses the file or, in a grid message, only the point."""
        if not self.leaves_out_bad_points:
            self.problems.add(cause, row=row, column=column)
            self.problems.stop_if_too_many(row=row)
        elif not point.is_left_out:
            point.is_left_out = True
            self.skipped.add(left_out(point.number, cause, slot=slot), row=row)

    def has_data(self) -> bool:
        return bool(self._buffered or self._spool.execute("SELECT 1 FROM piece").fetchone())

    def points(self) -> Iterator[PointData]:
        """Yield each supply point's data in order of number. Conflicting values become problems."""
        self._flush()
        self._spool.execute("CREATE INDEX by_point ON piece (point)")
        pieces = self._spool.execute("SELECT point, row, kind, content FROM piece ORDER BY point, rowid")
        for number, own_pieces in groupby(pieces, itemgetter(0)):
            point = PointData(number, first_row=2**31)
            months: dict[date, Numbers] = {}
            for _, row, kind, content in own_pieces:
                point.first_row = min(point.first_row, row)
                if kind == "half_hours":
                    self._place(np.frombuffer(content, np.int64).reshape(-1, 4), point, months)
                elif kind == "days":
                    self._place(self._half_hours_of(content), point, months)
                elif kind == "left_out":
                    point.is_left_out = True
                elif kind == "total":
                    point.totals.append(_total(row, content))
                else:
                    (point.read_on if kind == "read" else point.to_be_read_on).add(
                        date.fromisoformat(content)
                    )
            if not point.is_left_out:
                self._round(point, months)
                yield point

    def _add(self, point: str, row: int, kind: str, content: str | bytes) -> None:
        self._spool.execute("INSERT INTO piece VALUES (?, ?, ?, ?)", (point, row, kind, content))

    def _flush(self) -> None:
        for point, records in self._buffers.items():
            self._add(point, records[2], "half_hours", records.tobytes())
        for point, records in self._days.items():
            self._add(point, records[1], "days", records.tobytes())
        self._on_read(self._buffered)
        self._buffers.clear()
        self._days.clear()
        self._buffered = 0

    def _half_hours_of(self, content: bytes) -> Numbers:
        days = np.frombuffer(content, np.int64).reshape(-1, 3 + SLOTS_A_DAY)
        records = np.empty((len(days), SLOTS_A_DAY, 4), np.int64)
        records[..., 0] = days[:, :1] + np.arange(SLOTS_A_DAY)
        records[..., 1], records[..., 2] = days[:, 3:], days[:, 1:2]
        records[..., 3] = np.array(self._day_columns)[days[:, 2]]
        given, flat = days[:, 3:].ravel() != MISSING, records.reshape(-1, 4)
        return flat if given.all() else flat.compress(given, axis=0)

    def _place(self, records: Numbers, point: PointData, months: dict[date, Numbers]) -> None:
        """Put records of slot, energy, row and column into months of energies and source rows."""
        while len(records) and not point.is_left_out:
            month = month_of(date.fromordinal((int(records[0, 0]) + self.slot_shift) // SLOTS_A_DAY))
            if month not in months:
                months[month] = np.full((2, days_in_month(month) * SLOTS_A_DAY), MISSING, np.int64)
            values, rows = months[month]
            positions = records[:, 0] + (self.slot_shift - first_slot(month))
            inside = (positions >= 0) & (positions < len(values))
            if inside.all() and (positions[1:] > positions[:-1]).all() and values[positions].max() == MISSING:
                # The usual case: one month's values, in order, none of them given before.
                values[positions], rows[positions] = records[:, 1], records[:, 2]
                return
            positions, placed = positions[inside], records.compress(inside, axis=0)
            records = records.compress(~inside, axis=0)

            _, firsts = np.unique(positions, return_index=True)
            new = firsts[values[positions[firsts]] == MISSING]
            values[positions[new]], rows[positions[new]] = placed[:, 1][new], placed[:, 2][new]
            for clash in np.flatnonzero(values[positions] != placed[:, 1]):
                slot, energy, row, column_id = placed[clash].tolist()
                cause = Refusal(
                    "{time} is given twice: {kwh} kWh here, and {other_kwh} kWh in row {other_row}.",
                    time=format_slot(slot + self.slot_shift),
                    kwh=_kwh_text(energy),
                    other_kwh=_kwh_text(int(values[positions[clash]])),
                    other_row=int(rows[positions[clash]]),
                )
                self.refuse(point, cause, row=row, column=list(self._columns)[column_id], slot=slot)

    def _round(self, point: PointData, months: dict[date, Numbers]) -> None:
        """Round to watt-hours along each day's running total, so that the errors do not add up."""
        rounded = 0
        for month, (energies, _) in months.items():
            watt_hours = energies // MILLI  # MISSING stays as it is.
            fractions = np.where(energies == MISSING, 0, energies - watt_hours * MILLI)
            if count := np.count_nonzero(fractions):
                carried = (fractions.reshape(-1, SLOTS_A_DAY).cumsum(axis=1) + MILLI // 2) // MILLI
                watt_hours += np.diff(carried, prepend=0).ravel()
                rounded += int(count)
            point.months[month] = watt_hours.astype(np.int32)
        if rounded:
            notice = Refusal(
                "Values of {number} finer than 0.001 kWh: {count}. "
                "They were rounded, keeping each day's total.",
                number=point.number,
                count=rounded,
            )
            self.notices.add(notice, row=point.first_row)


def _kwh_text(energy: int) -> str:
    kwh, fraction = divmod(energy, MILLI * 1000)
    return f"{kwh}." + f"{fraction:06}".rstrip("0").ljust(3, "0")


def _total(row: int, content: str) -> Total:
    start, end, *figures, maintenance = json.loads(content)
    kwh, peak_kw, power_factor = (None if figure is None else Decimal(figure) for figure in figures)
    return Total(
        row, date.fromisoformat(start), date.fromisoformat(end), kwh, peak_kw, power_factor, maintenance
    )
