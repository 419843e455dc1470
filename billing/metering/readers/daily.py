"""Read a file with a row per day, and a column for each of its 48 half-hours or 24 hours."""

from functools import lru_cache, partial
from itertools import compress, groupby, islice
from operator import itemgetter

import numpy as np

from billing.metering.models import UsageImport
from billing.metering.readers.columns import (
    COLUMNS,
    MeterShape,
    PointSource,
    ignore_all_but,
    join_parts,
    missing_column,
)
from billing.metering.readers.day_labels import in_time_order, parse_day_in, stated_period, time_spans
from billing.metering.readers.energy import PLACES, REFUSED, EnergyCells, parse_energy
from billing.metering.readers.values import Values
from billing.metering.staging import MILLI, Day, Numbers, Staging
from billing.metering.store import MISSING
from common.errors import Refusal
from common.tables import Row, Table
from common.values import is_blank
from tariffs.terms.calendar import SLOTS_A_DAY

# Fewer than a day's, so that a file with some missing is told so.
_TIME_HEADINGS_TO_RECOGNISE = 12
_ROWS_AT_ONCE = 256

SHAPE = MeterShape(
    {
        "supply_point": COLUMNS["supply_point"],
        "date": [*COLUMNS["date"], *COLUMNS["timestamp"]],
        **{part: COLUMNS[part] for part in ("year", "month", "year_month", "day")},
    },
    accepts=lambda headings: len(time_spans(headings)) >= _TIME_HEADINGS_TO_RECOGNISE,
)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    try:
        positions = in_time_order(table.headings)
    except Refusal as cause:
        raise table.problems.fatal(cause, row=table.heading_row) from cause
    hourly = len(positions) < SLOTS_A_DAY
    columns = [table.name_column(position, f"value {index}") for index, position in enumerate(positions)]
    headings = [table.heading(column) for column in columns for _ in range(2 if hourly else 1)]
    join_parts(table)
    _find_date_column(table)
    ignore_all_but(table, "date")
    values = Values(table, staging, columns, times=["date", *columns])
    cells = CellBlock(table, columns, values.units)
    parse_day = lru_cache(maxsize=4096)(partial(parse_day_in, period=stated_period(table)))
    measured = ((row, mark.unit) for row, mark in values.rows() if mark.is_read)
    for unit, run in groupby(measured, itemgetter(1)):
        while rows := [row for row, _ in islice(run, _ROWS_AT_ONCE)]:
            places = [(points.of(row), row.require("date", parse_day)) for row in rows]
            energies = cells.of(rows, unit)
            usable = np.array([row.ok for row in rows]) & (energies != MISSING).any(axis=1)
            days = [
                Day(point, day, row.number)
                for row, (point, day) in compress(zip(rows, places, strict=True), usable.tolist())
                if point and day
            ]
            staging.add_days(days, halves(energies[usable]) if hourly else energies[usable], headings)
    values.finish()
    return UsageImport.Layout.DAY_BY_24 if hourly else UsageImport.Layout.DAY_BY_48


class CellBlock:
    """Reads the value columns of many rows at once. `units` has one for each column."""

    def __init__(self, table: Table, columns: list[str], units: list[str]) -> None:
        self._columns, self._units = columns, units
        self._cells = {unit: EnergyCells(unit) for unit in PLACES}
        positions = [table.positions[column] for column in columns]
        # A slice keeps a lone cell in a list.
        only = slice(positions[0], positions[0] + 1)
        self._pick = itemgetter(*positions) if len(positions) > 1 else itemgetter(only)

    def of(self, rows: list[Row], own_unit: str | None) -> Numbers:
        """A row of energies for each row. `own_unit` is the one that the rows give for themselves."""
        texts: list[str] = []
        for row in rows:
            texts += self._pick(row.cells)
        width = len(self._columns)
        units = [own_unit] * width if own_unit else self._units
        if len(set(units)) == 1:
            energies = self._cells[units[0]].all_of(texts).reshape(-1, width)
        else:
            energies = np.column_stack(
                [self._cells[unit].all_of(texts[place::width]) for place, unit in enumerate(units)]
            )
        for index, place in np.argwhere(energies == REFUSED).tolist():
            rows[index].get(self._columns[place], parse_energy, unit=units[place])  # Records why.
        return energies


def halves(hours: Numbers) -> Numbers:
    """Split each hour into two half-hours. An odd watt-hour goes to the first."""
    second = hours // (2 * MILLI) * MILLI
    slots = np.stack([hours - second, second], axis=-1)
    slots[hours == MISSING] = MISSING
    return slots.reshape(-1, SLOTS_A_DAY)


def _find_date_column(table: Table) -> None:
    """Take the first filled column without a heading as the date, as はぴeみる電 gives it none."""
    row = table.peek()
    if "date" in table or row is None:
        return
    for position, heading in enumerate(table.headings):
        if is_blank(heading) and not is_blank(row.cells[position]):
            table.name_column(position, "date")
            return
    raise table.problems.fatal(missing_column("date"), row=table.heading_row)
