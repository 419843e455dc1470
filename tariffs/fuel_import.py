"""Import three-month average fuel prices."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from django.db import transaction
from django.utils.translation import gettext

from common.errors import Refusal
from common.months import add_months, format_month
from common.tables import Problems, Row, Shape, Table, open_table
from common.values import parse_decimal, parse_month_cell, parse_text
from tariffs import fuel_meaning
from tariffs.index_values import FUELS
from tariffs.models import FuelPrices

# The prices, and maybe the source, by the first month of each window.
Windows = dict[date, dict[str, Any]]

# No fuel was ever this cheap: a lower figure is in other units, or has a point between its thousands.
LOWEST_PRICE = 1_000
_HIGHEST_PRICE = 9_999_999
SHAPE = Shape(
    columns={
        "window_start": ["start", "from", "開始月", "開始年月", "期間開始", "算定期間開始"],
        "window_end": ["end", "to", "終了月", "終了年月", "期間終了", "算定期間終了"],
        "crude": ["crude oil", "原油", "原油価格", "平均原油価格"],
        "lng": ["LNG価格", "平均LNG価格", "液化天然ガス"],
        "coal": ["石炭", "石炭価格", "平均石炭価格"],
        "source": ["出典", "出所"],
    },
    required=["window_start", "window_end", *FUELS],
)


class FuelFile(NamedTuple):
    windows: Windows
    notices: Problems


@dataclass
class FuelImport:
    """How many windows a file added, changed and left as they were."""

    added: int = 0
    updated: int = 0
    unchanged: int = 0
    # Those added or changed, earliest first.
    written: list[FuelPrices] = field(default_factory=list, compare=False)

    @property
    def summary(self) -> str:
        message = gettext("Fuel prices: {added} added, {updated} updated, {unchanged} unchanged.")
        return message.format(added=self.added, updated=self.updated, unchanged=self.unchanged)


def read_fuel_prices(*, path: Path, name: str = "") -> FuelFile:
    """All of a file's windows, and what else it holds that was not read. Raises `BadFile` if any is wrong."""
    with open_table(path, SHAPE, name=name) as table:
        fuel_meaning.check_headings(table)
        windows = _read_windows(table)
        fuel_meaning.check_notes(table)
    table.problems.raise_if_any()
    if not windows:
        raise table.problems.fatal(Refusal("The file holds no fuel prices."))
    return FuelFile(windows, table.problems.notices)


def store_fuel_prices(*, windows: Windows) -> FuelImport:
    """Add or update each window's prices. Real prices replace sample ones."""
    result = FuelImport()
    with transaction.atomic():
        stored = FuelPrices.objects.select_for_update().in_bulk(windows, field_name="window_start")
        for start, values in sorted(windows.items()):
            old = stored.get(start)
            if old is None:
                result.added += 1
            elif not old.is_sample and all(getattr(old, key) == value for key, value in values.items()):
                result.unchanged += 1
                continue
            else:
                result.updated += 1
            # The earlier source does not vouch for other figures.
            window, _created = FuelPrices.objects.update_or_create(
                window_start=start, defaults={"source": "", **values, "is_sample": False}
            )
            result.written.append(window)
    return result


def _read_windows(table: Table) -> Windows:
    windows: Windows = {}
    first_rows: dict[date, int] = {}
    for row in table:
        fuel_meaning.check_row(row)
        start = _read_window(row)
        values: dict[str, Any] = {
            fuel: row.require(
                fuel, parse_decimal, unit="円", places=4, minimum=LOWEST_PRICE, maximum=_HIGHEST_PRICE
            )
            for fuel in FUELS
        }
        if source := row.get("source", parse_text, max_length=300):
            values["source"] = source
        if not (row.ok and start):
            continue
        earlier, earlier_row = windows.setdefault(start, values), first_rows.setdefault(start, row.number)
        if fuel := next((fuel for fuel in FUELS if earlier[fuel] != values[fuel]), ""):
            row.refuse(
                fuel, Refusal("Row {other_row} gives another price for this window.", other_row=earlier_row)
            )
    return windows


def _read_window(row: Row) -> date | None:
    start, end = row.require("window_start", parse_month_cell), row.require("window_end", parse_month_cell)
    if start and end and end != add_months(start, 2):
        cause = Refusal(
            "A window is three months, so one from {start} ends in {end}.",
            start=format_month(start),
            end=format_month(add_months(start, 2)),
        )
        row.refuse("window_end", cause)
    return start
