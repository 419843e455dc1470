"""Read a file with a row per half-hour, labelled by its start or by its end."""

from datetime import timedelta

from billing.metering.models import UsageImport
from billing.metering.readers.clock import Clock, is_only_time
from billing.metering.readers.columns import (
    COLUMNS,
    QUANTITIES,
    MeterShape,
    PointSource,
    ignore_all_but,
    join_parts,
)
from billing.metering.readers.energy import PLACES, REFUSED, EnergyCells, parse_energy
from billing.metering.readers.values import Values, usage_column
from billing.metering.staging import MILLI, Staging
from billing.metering.store import MISSING
from common.errors import Refusal, excerpt
from common.tables import Table
from common.values import parse_datetime

_TIME_COLUMNS = ("time", "timestamp", "date", "end", "start")
SHAPES = [MeterShape(COLUMNS, required=[column, "kwh"], quantities=QUANTITIES) for column in _TIME_COLUMNS]


def has_half_hour_rows(table: Table) -> bool:
    """Whether `start` and `end` bound half-hours, not the periods between readings."""
    row = table.peek()
    if row is None or not any(column in table for column in QUANTITIES):
        return False
    try:
        length = parse_datetime(row.text("end")) - parse_datetime(row.text("start"))
    except Refusal:
        return is_only_time(row.text("start"))
    return timedelta() < abs(length) < timedelta(hours=23)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    column = usage_column(table)
    join_parts(table)
    clock, heading = Clock(table), table.heading(column)
    ignore_all_but(table, column, *clock.columns)
    values = Values(table, staging, [column], times=clock.columns, by_half_hour=True)
    cells_by_unit = {unit: EnergyCells(unit) for unit in PLACES}
    position, last_mark = table.positions[column], None
    for row, mark in values.rows():
        if mark is not last_mark:
            last_mark, is_read, zone = mark, mark.is_read, mark.zone
            cells = cells_by_unit[mark.unit or values.units[0]]
            must_be_whole = values.is_from_aiseg and not mark.unit
        point, label = points.of(row), clock.label(row, zone)
        energy = cells[row.cells[position]] if is_read else MISSING
        if energy == REFUSED:
            row.get(column, parse_energy, unit=cells.unit)  # Records why.
        elif must_be_whole and energy != MISSING and energy % MILLI:
            cause = Refusal(
                "“{value}” is not in whole Wh, as AiSEG writes them. Give the unit in the heading.",
                value=excerpt(row.cells[position]),
            )
            row.refuse(column, cause)
        if row.ok and point and label is not None and energy != MISSING:
            staging.add_half_hour(point, label, energy, row.number, heading)
    values.finish()
    table.problems.raise_if_any()
    clock.require_half_hours()
    if clock.labels_are_ends():
        staging.slot_shift = -1
        return UsageImport.Layout.LONG_BY_END
    return UsageImport.Layout.LONG
