"""The rows under a row of headings."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from common.errors import Refusal, excerpt
from common.tables import limits
from common.tables.headings import Shape, as_unit, is_remark, names_from, split_unit
from common.tables.problems import Problems
from common.tables.sheets import Spanned
from common.values import is_blank, plain

T = TypeVar("T")
NumberedRows = Iterator[tuple[int, list[str]]]

_TOTAL_WORD = re.compile("計|平均|最[大小]|total|sum|average")
_TOTAL_LABEL = re.compile(
    r"[(【\[]?(.{0,16}(合 ?計|小計|総計|月計|日計)|計|平均値?|最[大小]値?|(grand |sub ?)?totals?|sum|average)"
    r"[)】\]:]? ?(\(.*\))?"
)
_FIGURE = re.compile(r"[-+\d.,/:年月日ekwh ]+")
_DATE = re.compile(r"\d[-/月]\d|^20\d{6}$")
_FIGURE_BYTES = b"0123456789.,/:-+ T"
_NOTE_MARKS = ("※", "*", "＊", "#", "注", "以上")


@dataclass(slots=True)
class Row:
    table: "Table"
    number: int
    cells: list[str]
    ok: bool = True

    def text(self, column: str) -> str:
        """The cell as written; empty if the file has no such column."""
        position = self.table.positions.get(column)
        return self.cells[position] if position is not None else ""

    def get(self, column: str, parse: Callable[..., T], /, **options: Any) -> T | None:
        """The cell read by `parse(text, **options)`, or None if it is blank or refused."""
        text = self.text(column)
        if len(text) > limits.CELL_CHARACTERS:
            limit = limits.CELL_CHARACTERS
            self.refuse(column, Refusal("The cell is longer than {limit} characters.", limit=limit))
        elif text[:1].isdigit() or not is_blank(text):
            try:
                return parse(text, **options)
            except Refusal as refusal:
                self.refuse(column, refusal)
        return None

    def require(self, column: str, parse: Callable[..., T], /, **options: Any) -> T | None:
        """Like `get`, but a blank is a problem too."""
        value = self.get(column, parse, **options)
        if value is None and is_blank(self.text(column)):
            self.refuse(column, Refusal("A value is needed here."))
        return value

    def refuse(self, column: str, cause: Refusal) -> None:
        """Record a problem with a column, or with the whole row if `column` is empty."""
        self.ok = False
        self.table.problems.add(cause, row=self.number, column=self.table.heading(column))


@dataclass
class Table:
    shape: Shape
    headings: list[str]
    heading_row: int
    rows_above: list[list[str]]
    problems: Problems
    _rows: NumberedRows
    # Empty for a workbook.
    separator: str
    positions: dict[str, int] = field(default_factory=dict)
    other_columns: list[str] = field(default_factory=list)
    # What nothing has claimed, by position: headed columns, unheaded ones with values, and what brackets say.
    ignored: set[int] = field(default_factory=set)
    unheaded: set[int] = field(default_factory=set)
    brackets: dict[int, str] = field(default_factory=dict)
    # By row number, as far as the rows have been read.
    footnotes: dict[int, str] = field(default_factory=dict)
    # Set where several sheets are read, so that a problem can name its own.
    sheet: str = ""
    # In a workbook, always set.
    sheet_title: str = ""
    _unit_row: list[str] = field(default_factory=list)
    _used_rows: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._name_columns()
        self._read_unit_row()

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def __iter__(self) -> Iterator[Row]:
        width = len(self.headings)
        unnamed = set(range(width)) - set(self.positions.values())
        unheaded = [position for position in unnamed if not self.headings[position].strip()]
        quantities = [] if self.separator else self._quantities()
        for number, cells in self._rows:
            if self._holds_no_data(number, cells):
                continue
            if self.problems.count:
                self.problems.stop_if_too_many(row=number)
            row = Row(self, number, cells + [""] * (width - len(cells)) if len(cells) < width else cells)
            if unheaded or len(cells) > width:
                self._check_unheaded(row, unheaded)
            if quantities:
                self._check_merged(row, quantities)
            yield row

    def peek(self) -> Row | None:
        """The next row, which iterating will still give."""
        for number, cells in self._rows:
            if not self._holds_no_data(number, cells):
                self._rows = chain([(number, cells)], self._rows)
                return Row(self, number, cells + [""] * (len(self.headings) - len(cells)))
        return None

    def name_column(self, position: int, column: str) -> str:
        """Give a name to a column that is known by its place."""
        self.positions[column] = position
        self.ignored.discard(position)
        self.unheaded.discard(position)
        self.brackets.pop(position, None)
        return column

    def use(self, column: str) -> None:
        """Count one of `other_columns` as read."""
        self.ignored.discard(self.positions[column])

    def ignore(self, column: str) -> None:
        """Count a column that the shape knows as not read."""
        self.ignored.add(self.positions[column])

    def use_bracket(self, column: str) -> None:
        """Count a column's `unit` as understood."""
        self.brackets.pop(self.positions[column], None)

    def use_row(self, number: int) -> None:
        """Count a title row or a footnote as understood."""
        self._used_rows.add(number)

    def notes(self) -> dict[int, str]:
        """The text of the title rows, and of the footnotes so far, by row number."""
        titles = {number: " ".join(cells).strip() for number, cells in enumerate(self.rows_above, 1)}
        return {number: text for number, text in (titles | self.footnotes).items() if text.strip("-= ")}

    def unread_lines(self) -> list[str]:
        return [text for number, text in self.notes().items() if number not in self._used_rows]

    def heading(self, column: str) -> str:
        """A column's heading as the file writes it."""
        written = self.headings[self.positions[column]].strip() if column in self else ""
        return self.place(written or column)

    def unit(self, column: str) -> str:
        """What the heading has in brackets and what the unit row says, in lower case."""
        position = self.positions[column]
        below = self._unit_row[position] if position < len(self._unit_row) else ""
        return " ".join(dict.fromkeys([split_unit(self.headings[position])[1], below])).strip()

    def place(self, name: str) -> str:
        """The name of a column or row for a message, after its sheet's where several are read."""
        return (f"{self.sheet}!" if self.sheet else "") + excerpt(name.strip())

    def _name_columns(self) -> None:
        matches = self.shape.matches(self.headings)
        exact = {column for column, dropped in matches if not dropped}
        for position, (column, dropped) in enumerate(matches):
            heading = self.headings[position]
            if column is None or (dropped and column in exact):
                if heading.strip():
                    self._name_other_column(position)
            elif column in self:
                cause = Refusal(
                    "It means the same as the column “{other}”. Keep only one.", other=self.heading(column)
                )
                raise self.problems.fatal(cause, row=self.heading_row, column=excerpt(heading))
            else:
                self.positions[column] = position
            if dropped:
                self.brackets[position] = dropped

    def _name_other_column(self, position: int) -> None:
        self.ignored.add(position)
        for name in names_from(self.headings[position]):
            if name not in self and self.shape.column_of(name) is None:
                self.positions[name] = position
                self.other_columns.append(name)
                return

    def _read_unit_row(self) -> None:
        for number, cells in self._rows:
            units = ["" if isinstance(cell, Spanned) else as_unit(cell) for cell in cells]
            if None in units:
                self._rows = chain([(number, cells)], self._rows)
                return
            if any(units):
                self._unit_row = [unit or "" for unit in units]
                for position, unit in enumerate(self._unit_row[: len(self.headings)]):
                    if position in self.positions.values() and not is_remark(unit):
                        self.brackets.setdefault(position, unit)

    def _check_unheaded(self, row: Row, unheaded: list[int]) -> None:
        cells, width = row.cells, len(self.headings)
        for position in chain(unheaded, range(width, len(cells))):
            if not cells[position] or position in self.unheaded or is_blank(cells[position]):
                continue
            # In delimited text, a cell past the last heading means that a separator split a value.
            if self.separator and position >= width:
                row.refuse(
                    "",
                    Refusal("The row has more cells than headings. Put quotes around a value with a comma."),
                )
                return
            if position not in self.positions.values():
                self.unheaded.add(position)

    def _quantities(self) -> list[str]:
        """The shape's quantities, and the columns of values that are known only by their place."""
        labels = {*self.shape.columns, *self.other_columns} - set(self.shape.quantities)
        return [name for name, at in self.positions.items() if name not in labels and at not in self.ignored]

    def _check_merged(self, row: Row, quantities: list[str]) -> None:
        for column in quantities:
            cell = row.cells[self.positions[column]]
            if isinstance(cell, Spanned) and not is_blank(cell.merged_text):
                cause = Refusal(
                    "“{value}” is in merged cells, so the share of each is unknown. Give each its own value.",
                    value=excerpt(cell.merged_text),
                )
                row.refuse(column, cause)

    def _holds_no_data(self, number: int, cells: list[str]) -> bool:
        joined = "".join(cells).strip()
        if joined.isascii() and not joined.encode().translate(None, _FIGURE_BYTES) and joined.strip("-= "):
            return cells == self.headings
        if not joined.strip("-= ") or cells == self.headings:
            return True
        if joined.startswith(_NOTE_MARKS) and sum(1 for cell in cells if cell.strip()) == 1:
            if joined != "以上" and len(self.footnotes) < limits.FOOTNOTES_KEPT:
                self.footnotes[number] = joined
            return True
        return _TOTAL_WORD.search(joined.lower()) is not None and self._is_total(cells)

    def _is_total(self, cells: list[str]) -> bool:
        """Whether a row is labelled as a total, with nothing but figures in the columns that are read."""
        known = {self.positions.get(column) for column in self.shape.columns}
        filled = {position: plain(cell) for position, cell in enumerate(cells) if as_unit(cell) is None}
        labels = {position for position, text in filled.items() if _TOTAL_LABEL.fullmatch(text)}
        data = {position: text for position, text in filled.items() if position in known - labels}
        own = [text for position, text in data.items() if not isinstance(cells[position], Spanned)]
        if not labels or not all(map(_FIGURE.fullmatch, own)):
            return False
        # Beside a date, "最大" in a column that is not read is a remark on that day.
        return bool(labels & known) or not any(map(_DATE.search, data.values()))
