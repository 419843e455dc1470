"""Import JEPX's file of spot prices."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from common.errors import Refusal, excerpt
from common.tables import Problems, Shape, Table, open_table
from common.values import parse_date, parse_decimal, parse_int
from tariffs.models import SpotDay
from tariffs.models.spot import runs_of
from tariffs.terms import AREAS
from tariffs.terms.calendar import SLOTS_A_DAY, slot_time
from tariffs.terms.market import AREA_WITHOUT_SPOT

MOST_DAYS = 1_500
# The market's own limits on a bid. A 0 is a blank that a spreadsheet has filled.
LOWEST_PRICE, HIGHEST_PRICE = Decimal("0.01"), Decimal("999.99")

_AREA_COLUMNS = {name.en.lower(): code for code, name in AREAS.items() if code != AREA_WITHOUT_SPOT}
# The rest of JEPX's columns. They price nothing, so their not being read is no news.
_PASSED_OVER = (
    *("売り入札量", "買い入札量", "約定総量", "システムプライス"),
    *("売りブロック入札総量", "売りブロック約定総量", "買いブロック入札総量", "買いブロック約定総量"),
)
_USUAL_UNIT = re.compile("(円/kwh|税抜き?|税別|[,、・])*")
SHAPE = Shape(
    columns={
        "day": ["date", "delivery date", "受渡日", "年月日", "日付"],
        "slot": ["time code", "時刻コード", "コマ"],
        **{
            column: [f"エリアプライス{AREAS[code].ja}", AREAS[code].ja, f"area price {column}"]
            for column, code in _AREA_COLUMNS.items()
        },
        **dict.fromkeys(_PASSED_OVER, ()),
    },
    required=["day", "slot"],
)

# Each half-hour's price in sen, by area and day.
Days = dict[tuple[str, date], list[int]]


class SpotFile(NamedTuple):
    """A file's whole days, the days that it lacks in part or whole, and what else was not read."""

    days: Days
    skipped: Problems
    notices: Problems


class Change(NamedTuple):
    """A stored day with other prices: in how many half-hours, and the first of them, in yen."""

    area: str
    day: date
    half_hours: int
    time: str
    old: Decimal
    new: Decimal


@dataclass
class SpotImport:
    """What a file did. Each area's day counts as one."""

    added: int = 0
    unchanged: int = 0
    changes: list[Change] = field(default_factory=list)


def read_spot_prices(*, path: Path, name: str = "") -> SpotFile:
    """Read a file of spot prices. Raises `BadFile` if any value is wrong, or no day is whole."""
    with open_table(path, SHAPE, name=name) as table:
        columns = _price_columns(table)
        found = _read_rows(table, columns)
    table.problems.raise_if_any()
    days = {
        key: [prices[slot] for slot in range(SLOTS_A_DAY)]
        for key, prices in sorted(found.items())
        if len(prices) == SLOTS_A_DAY
    }
    if not days:
        raise table.problems.fatal(Refusal("The file has no day with all 48 of an area's prices."))
    first, last = min(day for _area, day in found), max(day for _area, day in found)
    span = [first + timedelta(offset) for offset in range((last - first).days + 1)]
    gaps = defaultdict(list)
    for area in columns.values():
        for run in runs_of(day for day in span if (area, day) not in days):
            gaps[run].append(AREAS[area].ja)
    skipped = Problems(table.problems.file)
    for (first, last), areas in sorted(gaps.items()):
        skipped.add(
            Refusal(
                "{areas}: the days from {first} to {last} lack some or all prices, and were left out.",
                areas="・".join(areas),
                first=first,
                last=last,
            )
        )
    return SpotFile(days, skipped, table.problems.notices)


def store_spot_prices(*, days: Days) -> SpotImport:
    """Add or replace each day's prices. Call it through `change_indices`, which locks and rechecks."""
    dates = [day for _area, day in days]
    stored = {(row.area, row.day): row for row in SpotDay.objects.filter(day__range=(min(dates), max(dates)))}
    result, written = SpotImport(), []
    for (area, day), prices in days.items():
        old = stored.get((area, day))
        if old is None or old.is_sample:
            result.added += 1
        elif slots := [slot for slot, price in enumerate(prices) if price != old.prices[slot]]:
            was, now = (Decimal(each[slots[0]]).scaleb(-2) for each in (old.prices, prices))
            result.changes.append(Change(area, day, len(slots), slot_time(slots[0]), was, now))
        else:
            result.unchanged += 1
            continue
        written.append(SpotDay(area=area, day=day, prices=prices))
    SpotDay.objects.bulk_create(
        written,
        500,
        update_conflicts=True,
        unique_fields=["area", "day"],
        update_fields=["prices", "is_sample"],
    )
    return result


def _price_columns(table: Table) -> dict[str, str]:
    columns = {column: area for column, area in _AREA_COLUMNS.items() if column in table}
    if not columns:
        cause = Refusal("No column holds an area's prices. JEPX heads them like エリアプライス東京(円/kWh).")
        raise table.problems.fatal(cause, row=table.heading_row)
    for column in columns:
        unit = table.brackets.get(table.positions[column], "")
        if not _USUAL_UNIT.fullmatch(unit.replace(" ", "")):
            cause = Refusal("Prices must be in yen/kWh before tax, not “{unit}”.", unit=excerpt(unit))
            raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(column))
        table.use_bracket(column)
    return columns


def _read_rows(table: Table, columns: dict[str, str]) -> dict[tuple[str, date], dict[int, int]]:
    """The prices given, by area and day, then by half-hour."""
    found = defaultdict[tuple[str, date], dict[int, int]](dict)
    first_rows: dict[tuple[date, int], int] = {}
    for row in table:
        day = row.require("day", _parse_day)
        slot = row.require("slot", parse_int, minimum=1, maximum=SLOTS_A_DAY)
        prices = {column: row.get(column, _parse_sen) for column in columns}
        if not (row.ok and day and slot):
            continue
        first_row = first_rows.setdefault((day, slot), row.number)
        for column, price in prices.items():
            known = found[columns[column], day]
            if price is not None and known.setdefault(slot - 1, price) != price:
                cause = Refusal(
                    "Row {other_row} gives another price for this half-hour.", other_row=first_row
                )
                row.refuse(column, cause)
        if len(found) > MOST_DAYS * len(columns):
            cause = Refusal("A file holds at most {limit:,} days. Split it.", limit=MOST_DAYS)
            raise table.problems.fatal(cause, row=row.number)
    return found


# A year has 150,000 prices, but only a few thousand different ones.
@lru_cache(maxsize=10_000)
def _parse_sen(text: str) -> int:
    return int(parse_decimal(text, unit="円", places=2, minimum=LOWEST_PRICE, maximum=HIGHEST_PRICE) * 100)


_parse_day = lru_cache(maxsize=MOST_DAYS)(parse_date)
