"""Read a file with a column per day, and a row for each of its 48 half-hours or 24 hours."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import islice

import numpy as np

from billing.metering.models import UsageImport
from billing.metering.readers import words
from billing.metering.readers.columns import COLUMNS, PointSource, join_date
from billing.metering.readers.daily import CellBlock, halves
from billing.metering.readers.day_labels import in_time_order, parse_day_in, stated_month, stated_period
from billing.metering.readers.marks import Mark, heads_marks
from billing.metering.readers.values import Values
from billing.metering.slots import first_slot
from billing.metering.staging import Staging
from billing.metering.store import MISSING
from common.errors import Refusal
from common.tables import Row, Shape, Table
from common.tables.headings import split_unit
from common.values import plain
from tariffs.terms.calendar import SLOTS_A_DAY

_DAY = re.compile(r"\d\d?日?")
_DATE = re.compile(r"(\w{1,4}[-/.年])?\d\d?[-/.月]\d\d?日?( 0?0:00(:00)?)?|20\d{6}|4\d{4}")
_WEEKDAY = re.compile(r"\(?([月火水木金土日祝休平・]+(曜日?)?|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\)?")
_TIME_LABELS = {"time", "slot", *COLUMNS["time"], *COLUMNS["slot"]}
_DATE_LABELS = {"date", "日", *COLUMNS["date"], *COLUMNS["timestamp"]}
# The slots, and a few rows such as the weekdays.
_MOST_ROWS = SLOTS_A_DAY + 12


def _day_positions(headings: Sequence[str]) -> list[int]:
    """The columns that are headed by days, if this is such a row of headings."""
    texts = [split_unit(heading)[0] for heading in headings]
    label = next((text for text in texts if text), "")
    days = [
        position
        for position, text in enumerate(texts)
        if position and (_DATE.fullmatch(text) or (label in {"日", *_TIME_LABELS} and _DAY.fullmatch(text)))
    ]
    corner = {part.strip() for part in re.split(r"[/\\]", label)}
    if corner & {"日", *_TIME_LABELS}:
        return days
    # Under any other corner, a lone date is more likely a title.
    return days if len(days) > 1 and (corner & _DATE_LABELS or label == texts[days[0]]) else []


SHAPE = Shape({}, accepts=lambda headings: bool(_day_positions(headings)))


def read(table: Table, points: PointSource, staging: Staging) -> UsageImport.Layout:
    positions = _day_positions(table.headings)
    columns = [table.name_column(position, f"value {index}") for index, position in enumerate(positions)]
    days = _days(table, columns)
    corner = next((place for place in range(positions[0]) if table.headings[place].strip()), positions[0] - 1)
    table.name_column(corner, "time")
    values = Values(table, staging, columns, times=["time", *columns])
    cells = CellBlock(table, columns, values.units)
    slots = _in_time_order(table, list(islice(values.rows(), _MOST_ROWS + 1)), columns)
    gap = np.full((1, len(columns)), MISSING)
    energies = np.concatenate([cells.of([row], mark.unit) if mark.is_read else gap for row, mark in slots]).T
    values.finish()
    point = points.of(slots[0][0])
    table.problems.raise_if_any()
    hourly = len(slots) < SLOTS_A_DAY
    for day, column, own in zip(days, columns, halves(energies) if hourly else energies, strict=True):
        for slot, energy in enumerate(own.tolist()):
            if point and energy != MISSING:
                row = slots[slot // 2 if hourly else slot][0].number
                staging.add_half_hour(point, first_slot(day) + slot, energy, row, table.heading(column))
    return UsageImport.Layout.HOURS_BY_DAY if hourly else UsageImport.Layout.SLOTS_BY_DAY


def _days(table: Table, columns: list[str]) -> list[date]:
    """Each column's day. A year or a month in a row above holds until that row gives the next."""
    period = stated_period(table)
    above = {"年": [""], "月": [""]}
    for number, cells in enumerate(table.rows_above, 1):
        if (label := next(filter(None, map(plain, cells)), "")) in above:
            above[label] = cells
            table.use_row(number)
    days: list[date] = []
    parts = dict.fromkeys(above, "")
    if above["月"] == [""] and _DAY.fullmatch(split_unit(table.heading(columns[0]))[0]):
        parts["年"], parts["月"] = stated_month(table)
    for column in columns:
        position = table.positions[column]
        for label, cells in above.items():
            parts[label] = "".join(cells[position : position + 1]).strip() or parts[label]
        text = split_unit(table.headings[position])[0]
        is_in_parts = _DAY.fullmatch(text) is not None
        if is_in_parts and parts["月"]:
            text = join_date(parts["年"], parts["月"], text).lstrip("/")
        try:
            days.append(parse_day_in(text, period=period))
            if is_in_parts and len(days) > 1 and days[-1] <= days[-2]:
                raise Refusal(
                    "{day} does not follow {before}. Check the year and month.", day=days[-1], before=days[-2]
                )
        except Refusal as cause:
            raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(column)) from cause
    return days


def _in_time_order(table: Table, rows: list[tuple[Row, Mark]], columns: list[str]) -> list[tuple[Row, Mark]]:
    """The rows of the slots. Any other must hold weekdays or figures, since words could be flags."""
    labels = [row.text("time") for row, _ in rows]
    try:
        if len(rows) > _MOST_ROWS:
            raise Refusal("With a column per day, there can be only one block of days on a sheet.")
        order = in_time_order(labels)
    except Refusal as cause:
        raise table.problems.fatal(cause, row=table.heading_row) from cause
    for place, (row, _) in enumerate(rows):
        texts = [plain(row.text(column)) for column in columns]
        if place in order or all(not text or _WEEKDAY.fullmatch(text) for text in texts):
            continue
        if word := next((text for text in texts if text.strip("-") and not text[0].isdigit()), None):
            raise table.problems.fatal(words.not_understood(word), row=row.number)
        if heads_marks(labels[place]):
            raise table.problems.fatal(words.not_understood(labels[place]), row=row.number)
        table.problems.notices.add(Refusal("This row was not read."), row=row.number)
    return [rows[place] for place in order]
