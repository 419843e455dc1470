"""Read a file with a row for each period between two readings."""

from collections.abc import Sequence

from billing.metering.models import UsageImport
from billing.metering.period_ends import End, end_meant_by, ends_too_soon
from billing.metering.readers import words
from billing.metering.readers.columns import (
    COLUMNS,
    QUANTITIES,
    MeterShape,
    PointSource,
    ignore_all_but,
    names_another_quantity,
    parse_peak,
    parse_power_factor,
)
from billing.metering.readers.energy import parse_total_kwh
from billing.metering.readers.values import Values, usage_column
from billing.metering.staging import Staging, Total
from common.errors import Refusal
from common.tables import Table
from common.values import parse_bool, parse_date

_BESIDE_USAGE = ("peak_kw", "power_factor", "maintenance")


def _heads_figures(headings: Sequence[str]) -> bool:
    found = set(map(SHAPE.column_of, headings))
    return not found.isdisjoint([*QUANTITIES, *_BESIDE_USAGE]) or (
        "start" in found and names_another_quantity(headings)
    )


SHAPE: MeterShape = MeterShape(
    {
        **COLUMNS,
        "start": [*COLUMNS["start"], "使用開始日", "期間開始日", "前回検針日", "使用期間(自)"],
        "end": [*COLUMNS["end"], "検針日", "今回検針日"],
        # Read only where there is no `end`.
        "last_day": ["最終使用日", "使用最終日", "最終日", "使用終了日", "期間終了日", "使用期間(至)"],
    },
    required=["start", "end"],
    accepts=_heads_figures,
    quantities=QUANTITIES,
)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    has_usage = any(name in table for name in QUANTITIES) or not any(name in table for name in _BESIDE_USAGE)
    column = usage_column(table) if has_usage else ""
    if "peak_kw" in table and table.unit("peak_kw") in ("w", "mw", "kwh"):
        cause = Refusal("The column holds “{unit}”, not demand in kW.", unit=table.unit("peak_kw"))
        raise table.problems.fatal(cause, row=table.heading_row, column=table.heading("peak_kw"))
    end_column = "end" if "end" in table else "last_day"
    may_be_last_day = _note_end_heading(table, end_column, staging) in (End.LAST_DAY, End.EITHER)
    ignore_all_but(table, column, "start", end_column, *_BESIDE_USAGE)
    values = Values(table, staging, [column] if column else [], times=["start", end_column])
    for row, mark in values.rows():
        if not mark.is_read:
            continue
        point = points.of(row)
        start, end = row.require("start", parse_date), row.require(end_column, parse_date)
        kwh = row.get(column, parse_total_kwh, unit=mark.unit or values.units[0]) if column else None
        peak_kw, power_factor = row.get("peak_kw", parse_peak), row.get("power_factor", parse_power_factor)
        maintenance = row.get("maintenance", parse_bool)
        if start and end and (end < start or (end == start and not may_be_last_day)):
            row.refuse(end_column, ends_too_soon(start, end))
        if row.ok and point and start and end:
            staging.add_total(point, Total(row.number, start, end, kwh, peak_kw, power_factor, maintenance))
    values.finish()
    return UsageImport.Layout.TOTALS


def _note_end_heading(table: Table, column: str, staging: Staging) -> End:
    """Tell staging how the ends are headed, since what they mean may take the stored periods to decide."""
    heading = table.headings[table.positions[column]]
    meant = end_meant_by(heading)
    if staging.end_heading and end_meant_by(staging.end_heading) is not meant:
        cause = words.contradiction(staging.end_heading, heading)
        raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(column))
    if meant in (End.LAST_DAY, End.READING_DAY):
        table.use_bracket(column)
    staging.end_heading = heading
    return meant
