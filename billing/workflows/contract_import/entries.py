"""Read the rows of a contracts file as typed values."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from billing.contracts.columns import CORE, PARSERS, Parser, parse_rate
from billing.contracts.models import SIZE_FIELDS
from billing.contracts.parsers import parse_ratio
from billing.workflows.contract_import import parts
from billing.workflows.contract_import.headings import (
    OPTIONAL,
    SITE_POSTCODE,
    SIZE_UNIT,
    SIZE_UNITS,
    has_doubtful_heading,
)
from billing.workflows.contract_import.statuses import status_columns
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.values import is_blank, parse_decimal, plain

MOST_ROWS = 250_000
# In one optional column, so that there is room for the other notices.
BAD_CELLS_NAMED = 200
_NEVER_BLANK = set(CORE) - {"email"}
_OTHER_PARSERS: dict[str, Parser] = {SITE_POSTCODE: PARSERS["postcode"], SIZE_UNIT: plain}


@dataclass(slots=True)
class Entry:
    """One parsed row. `values` has None for a blank cell, and no key for an absent or refused one."""

    table: Table
    row: int
    values: dict[str, Any]
    refused: tuple[str, ...] = ()
    # The status column, if any, which says that the contract has ended.
    ended_by: str = ""

    def refuse(self, cause: Refusal) -> None:
        """List a problem under the refusal's field, unless that cell has one already."""
        if cause.field not in self.refused:
            self.refused += (cause.field,)
            self.table.problems.add(cause, row=self.row, column=self.table.heading(cause.field))

    def notice(self, cause: Refusal, *, once: bool = False) -> None:
        """Tell staff something that refuses nothing. With `once`, only at the first row that has it."""
        notices = self.table.problems.notices
        if not (once and any(told.cause.template == cause.template for told in notices.listed)):
            notices.add(cause, row=self.row, column=self.table.heading(cause.field))

    @contextmanager
    def listing_refusal(self) -> Iterator[None]:
        """Catch a `Refusal`, and list it as a problem of this row."""
        try:
            yield
        except Refusal as refusal:
            self.refuse(refusal)


def read_entries(table: Table) -> Iterator[Entry]:
    reader = _RowReader(table)
    for count, row in enumerate(table, 1):
        if count > MOST_ROWS:
            raise table.problems.fatal(Refusal("The file has more than {limit} rows.", limit=MOST_ROWS))
        # Otherwise its cells are out of line with the headings, so each would only add a false problem.
        if row.ok:
            yield reader.read(row)


class _RowReader:
    """How the rows of one file are read, which its headings decide."""

    def __init__(self, table: Table) -> None:
        self.table = table
        names = [name for name in table.positions if name not in table.other_columns]
        if "contract_id" not in names:
            cause = Refusal("These columns are missing: {columns}.", columns="contract_id")
            raise table.problems.fatal(cause, row=table.heading_row)
        self.doubtful = [name for name in names if has_doubtful_heading(table, name)]
        # Cached, so that rows which say the same share one value in memory.
        self.parsers = {column: lru_cache(self._parser(column)) for column in map(parts.whole_of, names)}
        self.parts: dict[str, list[str]] = {}
        for name in names:
            if (column := parts.whole_of(name)) != name:
                self.parts.setdefault(column, []).append(name)
                table.positions.setdefault(column, table.positions[name])
        self.passed_over = Counter[str]()
        self.statuses = status_columns(table)
        # None is a quantity, so one merged cell may serve several rows.
        table.other_columns += [name for name in (*names, *self.statuses) if name not in PARSERS]

    def read(self, row: Row) -> Entry:
        for name in self.doubtful:
            if not is_blank(row.text(name)):
                cause = Refusal(
                    "“{unit}” could change what this column means, and is not understood. Remove it from"
                    " the heading if it changes nothing, or else correct or remove the column.",
                    unit=excerpt(self.table.unit(name)),
                )
                raise self.table.problems.fatal(
                    cause, row=self.table.heading_row, column=self.table.heading(name)
                )
        entry = Entry(self.table, row.number, {})
        for column, parse in self.parsers.items():
            row.ok = True
            if column in self.parts:
                value = self._joined(row, column)
            else:
                value = row.require(column, parse) if column in _NEVER_BLANK else row.get(column, parse)
            if isinstance(value, Refusal):
                self._pass_over(entry, column, value)
            elif row.ok:
                entry.values[column] = value
            else:
                entry.refused += (column,)
        with entry.listing_refusal():
            _apply_size_unit(entry.values)
        for column, has_ended in self.statuses.items():
            try:
                if not is_blank(row.text(column)) and has_ended(row.text(column)):
                    entry.ended_by = column
            except Refusal as refusal:
                row.refuse(column, refusal)
        return entry

    def _pass_over(self, entry: Entry, column: str, cause: Refusal) -> None:
        self.passed_over[column] += 1
        if self.passed_over[column] <= BAD_CELLS_NAMED:
            entry.notice(Refusal("{cause} The cell is not read.", field=column, cause=cause))
        elif self.passed_over[column] == BAD_CELLS_NAMED + 1:
            entry.notice(Refusal("From here on, such cells are passed over unnamed.", field=column))

    def _parser(self, column: str) -> Parser:
        if column in ("levy_relief", "levy_relief_share") and "%" in self.table.unit(column):
            return _parse_percentage
        parse = _OTHER_PARSERS.get(column) or PARSERS.get(column, parse_rate)
        return partial(_value_or_refusal, parse) if column in OPTIONAL else parse

    def _joined(self, row: Row, column: str) -> Any:
        texts = {parts.rank_of(name): row.get(name, parts.parse_part) for name in self.parts[column]}
        text = parts.join(column, {rank: text for rank, text in texts.items() if text})
        try:
            if row.ok and (text or column in _NEVER_BLANK):
                return self.parsers[column](text)
        except Refusal as refusal:
            row.refuse(column, refusal)
        return None


def _value_or_refusal(parse: Parser, text: str) -> Any:
    try:
        return parse(text)
    except Refusal as refusal:
        return refusal.with_traceback(None)


def _parse_percentage(text: str) -> Decimal:
    """Parse a share under a heading that says %. A workbook holds 80% as 0.8 even there."""
    number = parse_decimal(text, unit="%", minimum=0, maximum=100)
    return number / 100 if number > 1 else parse_ratio(text)


def _apply_size_unit(values: dict[str, Any]) -> None:
    """Put a row's one size under the unit that its unit column gives."""
    text = values.pop(SIZE_UNIT, None)
    sizes = [name for name in SIZE_FIELDS if values.get(name)]
    if not (text and sizes):
        return
    unit = SIZE_UNITS.get(text)
    if unit is None or (unit in values and unit not in sizes):
        raise Refusal("The unit “{unit}” does not fit the size.", field=SIZE_UNIT, unit=excerpt(text))
    if unit not in sizes:
        try:
            values[unit], values[sizes[0]] = PARSERS[unit](values[sizes[0]]), None
        except Refusal as refusal:
            refusal.field = sizes[0]
            raise
