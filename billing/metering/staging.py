"""A file's values, held on disk until all of it has been read, then handed over point by point.

This keeps memory flat in whatever order the rows come, and lets a fault in the last row stop the first.
"""

import json
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from billing.metering.slots import first_slot, format_kwh, format_slot
from billing.metering.store import MISSING, SLOTS_A_DAY, WattHours, missing_days
from common.errors import Refusal
from common.months import days_in_month, month_of
from common.tables import Problems

_VALUES_IN_MEMORY = 200_000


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


class Staging:
    def __init__(self, problems: Problems, on_read: Callable[[int], object]) -> None:
        self.problems = problems
        self.notices = Problems(problems.file)
        # Added to every slot on the way out: only a whole file shows whether its times end their half-hours.
        self.slot_shift = 0
        self._on_read = on_read
        self._columns: dict[str, int] = {}
        self._buffers: dict[str, array[int]] = defaultdict(lambda: array("i"))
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

    def add_half_hour(self, point: str, slot: int, watt_hours: int, row: int, column: str) -> None:
        column_id = self._columns.setdefault(column, len(self._columns))
        self._buffers[point].extend((slot, watt_hours, row, column_id))
        self._buffered += 1
        if self._buffered >= _VALUES_IN_MEMORY:
            self._flush()

    def add_total(self, point: str, total: Total) -> None:
        content = [total.start, total.end, total.kwh, total.peak_kw, total.power_factor, total.maintenance]
        self._add(point, total.row, "total", json.dumps(content, default=str))
        self._on_read(1)

    def add_reading_date(self, point: str, day: date, row: int, *, planned: bool = False) -> None:
        self._add(point, row, "planned" if planned else "read", day.isoformat())

    def has_data(self) -> bool:
        return bool(self._buffers or self._spool.execute("SELECT 1 FROM piece").fetchone())

    def points(self) -> Iterator[PointData]:
        """Each point in the order of its number. Two values for one half-hour are recorded as a problem."""
        self._flush()
        self._spool.execute("CREATE INDEX by_point ON piece (point)")
        pieces = self._spool.execute("SELECT point, row, kind, content FROM piece ORDER BY point, rowid")
        for number, own_pieces in groupby(pieces, itemgetter(0)):
            point = PointData(number, first_row=2**31)
            source_rows: dict[date, NDArray[np.int32]] = {}
            for _, row, kind, content in own_pieces:
                point.first_row = min(point.first_row, row)
                if kind == "half_hours":
                    self._place(point, np.frombuffer(content, np.intc).reshape(-1, 4), source_rows)
                elif kind == "total":
                    point.totals.append(_total(row, content))
                else:
                    (point.read_on if kind == "read" else point.to_be_read_on).add(
                        date.fromisoformat(content)
                    )
            yield point

    def _add(self, point: str, row: int, kind: str, content: str | bytes) -> None:
        self._spool.execute("INSERT INTO piece VALUES (?, ?, ?, ?)", (point, row, kind, content))

    def _flush(self) -> None:
        for point, records in self._buffers.items():
            self._add(point, records[2], "half_hours", records.tobytes())
        self._on_read(self._buffered)
        self._buffers.clear()
        self._buffered = 0

    def _place(
        self, point: PointData, records: NDArray[np.intc], source_rows: dict[date, NDArray[np.int32]]
    ) -> None:
        while len(records):
            month = month_of(date.fromordinal((int(records[0, 0]) + self.slot_shift) // SLOTS_A_DAY))
            if month not in point.months:
                point.months[month] = missing_days(days_in_month(month))
                source_rows[month] = missing_days(days_in_month(month))
            values, rows = point.months[month], source_rows[month]
            positions = records[:, 0] + self.slot_shift - first_slot(month)
            inside = (positions >= 0) & (positions < len(values))
            positions, placed, records = positions[inside], records[inside], records[~inside]

            _, firsts = np.unique(positions, return_index=True)
            new = firsts[values[positions[firsts]] == MISSING]
            values[positions[new]], rows[positions[new]] = placed[new, 1], placed[new, 2]
            for clash in np.flatnonzero(values[positions] != placed[:, 1]):
                slot, watt_hours, row, column_id = placed[clash].tolist()
                cause = Refusal(
                    "{time} is given twice: {kwh} kWh here, and {other_kwh} kWh in row {other_row}.",
                    time=format_slot(slot + self.slot_shift),
                    kwh=format_kwh(watt_hours),
                    other_kwh=format_kwh(int(values[positions[clash]])),
                    other_row=int(rows[positions[clash]]),
                )
                self.problems.add(cause, row=row, column=list(self._columns)[column_id])


def _total(row: int, content: str) -> Total:
    start, end, *figures, maintenance = json.loads(content)
    kwh, peak_kw, power_factor = (None if figure is None else Decimal(figure) for figure in figures)
    return Total(
        row, date.fromisoformat(start), date.fromisoformat(end), kwh, peak_kw, power_factor, maintenance
    )
