"""Recognise a meter file by its content, and read it into staging. Each layout has its module."""

from contextlib import ExitStack, suppress
from pathlib import Path

from billing.metering.models import UsageImport
from billing.metering.readers import daily, grid, long, totals, transposed
from billing.metering.readers.columns import PointSource
from billing.metering.staging import Staging
from common.errors import Refusal
from common.tables import BadFile, Table, open_tables


def read_file(
    path: Path, staging: Staging, *, supply_point: str | None, split_supply: str = ""
) -> UsageImport.Layout:
    """Read a meter file into staging and return its layout. `supply_point` serves if it names none."""
    if grid.recognises(path):
        return grid.read(path, staging, supply_point, split_supply)
    with ExitStack() as stack:
        tables = _open(path, staging, stack)
        layouts = {_read_table(table, PointSource(table, supply_point), staging) for table in tables}
    if len(layouts) > 1:
        sheets = ", ".join(table.sheet for table in tables)
        raise Refusal("The sheets ({sheets}) differ in layout. Save each as a file.", sheets=sheets)
    return layouts.pop()


def _open(path: Path, staging: Staging, stack: ExitStack) -> list[Table]:
    shapes = (daily.SHAPE, totals.SHAPE, *long.SHAPES)
    try:
        return stack.enter_context(open_tables(path, *shapes, problems=staging.problems))
    except BadFile:
        # Tried apart, since a title with two dates would pass for its headings.
        with suppress(BadFile):
            return stack.enter_context(open_tables(path, transposed.SHAPE, problems=staging.problems))
        raise


def _read_table(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    if table.shape is transposed.SHAPE:
        return transposed.read(table, points, staging)
    if table.shape is daily.SHAPE:
        return daily.read(table, points, staging)
    if table.shape is totals.SHAPE and not long.has_half_hour_rows(table):
        return totals.read(table, points, staging)
    return long.read(table, points, staging)
