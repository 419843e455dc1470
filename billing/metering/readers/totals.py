"""Read a file with a row for each period between two readings."""

from billing.metering.models import UsageImport
from billing.metering.readers.columns import (
    COLUMNS,
    PointSource,
    energy_unit,
    parse_peak,
    parse_power_factor,
    rows_of,
)
from billing.metering.readers.energy import parse_total_kwh
from billing.metering.staging import Staging, Total
from common.errors import Refusal
from common.tables import Shape, Table
from common.values import parse_bool, parse_date

_FIGURES = {"kwh", "peak_kw", "power_factor", "maintenance"}

SHAPE: Shape = Shape(
    {
        **COLUMNS,
        "start": [*COLUMNS["start"], "使用開始日", "期間開始日", "前回検針日"],
        "end": [*COLUMNS["end"], "検針日", "今回検針日"],
    },
    required=["start", "end"],
    accepts=lambda headings: not _FIGURES.isdisjoint(map(SHAPE.column_of, headings)),
)


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    unit = energy_unit(table, "kwh") if "kwh" in table else "kwh"
    if "peak_kw" in table and table.unit("peak_kw") in ("w", "mw", "kwh"):
        cause = Refusal("The column holds “{unit}”, not demand in kW.", unit=table.unit("peak_kw"))
        raise table.problems.fatal(cause, row=table.heading_row, column=table.heading("peak_kw"))
    for row in rows_of(table, ["kwh", "peak_kw"]):
        point = points.of(row)
        start, end = row.require("start", parse_date), row.require("end", parse_date)
        kwh = row.get("kwh", parse_total_kwh, unit=unit)
        peak_kw, power_factor = row.get("peak_kw", parse_peak), row.get("power_factor", parse_power_factor)
        maintenance = row.get("maintenance", parse_bool)
        if start and end and end <= start:
            row.refuse(
                "end", Refusal("The end, {end}, is not after the start, {start}.", start=start, end=end)
            )
        if row.ok and point and start and end:
            staging.add_total(point, Total(row.number, start, end, kwh, peak_kw, power_factor, maintenance))
    return UsageImport.Layout.TOTALS
