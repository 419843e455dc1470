"""Recognise a meter file by its content, and read it into staging. Each layout has its module."""

from pathlib import Path

from billing.metering.models import UsageImport
from billing.metering.readers import daily, grid, long, totals
from billing.metering.readers.columns import PointSource
from billing.metering.staging import Staging
from common.errors import Refusal
from common.tables import Table, open_tables


def read_file(
    path: Path, staging: Staging, *, supply_point: str | None, split_supply: str = ""
) -> UsageImport.Layout:
    """Read a meter file into staging and return its layout. `supply_point` serves if it names none."""
    if grid.recognises(path):
        return grid.read(path, staging, supply_point, split_supply)
    with open_tables(path, daily.SHAPE, totals.SHAPE, *long.SHAPES, problems=staging.problems) as tables:
        layouts = {_read_table(table, PointSource(table, supply_point), staging) for table in tables}
    if len(layouts) > 1:
        sheets = ", ".join(table.sheet for table in tables)
        raise Refusal("The sheets ({sheets}) differ in layout. Save each as a file.", sheets=sheets)
    return layouts.pop()


def _read_table(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    if table.shape is daily.SHAPE:
        return daily.read(table, points, staging)
    if table.shape is totals.SHAPE and not long.has_half_hour_rows(table):
        return totals.read(table, points, staging)
    return long.read(table, points, staging)
