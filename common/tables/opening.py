"""Find the row of headings in a file, whatever its format, separator or sheet."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from common.errors import Refusal, excerpt
from common.tables import delimited, kinds, limits, workbook
from common.tables.headings import Shape
from common.tables.kinds import Kind
from common.tables.problems import BadFile, Problems
from common.tables.sheets import Rows, Sheet
from common.tables.table import NumberedRows, Table
from common.tables.unread import tell_what_was_not_read
from common.values import plain

_NOTES_TITLE = re.compile(
    r"(記入|入力|記載|作成)例|見本|説明|注意|凡例|使い方|メモ|備考|^(notes?|readme|help|instructions|examples?)$"
)


@contextmanager
def open_table(
    path: Path, *shapes: Shape, name: str = "", problems: Problems | None = None
) -> Iterator[Table]:
    """The file's table, of the first shape that fits it.

    `name` stands for the file in messages. A caller that already collects the file's `problems` passes those.
    """
    if problems is None:
        problems = Problems(excerpt(name or path.name, 250))
    with open_tables(path, *shapes, problems=problems) as tables:
        if len(tables) > 1:
            sheets = ", ".join(table.sheet for table in tables)
            raise problems.fatal(
                Refusal("Several sheets hold such data ({sheets}). Save each as a file.", sheets=sheets)
            )
        yield tables[0]


@contextmanager
def open_tables(path: Path, *shapes: Shape, problems: Problems) -> Iterator[list[Table]]:
    """Like `open_table`, for data that may go on over several sheets."""
    with ExitStack() as stack:
        search = _HeadingSearch(shapes, problems, stack)
        with problems.blaming_the_file():
            tables = search.in_file(path)
        yield tables
        tell_what_was_not_read(tables, sheets=search.sheets, notices=problems.notices)


@dataclass
class _HeadingSearch:
    shapes: Sequence[Shape]
    problems: Problems
    stack: ExitStack
    # The row that came nearest to being the headings: how many it had, its number, and what it lacked.
    nearest: tuple[int, int, Sequence[str]] = (0, 0, ())
    # A workbook's sheets, each with the table that is read from it, if any.
    sheets: dict[Sheet, Table | None] = field(default_factory=dict)

    def in_file(self, path: Path) -> list[Table]:
        limits.check_file(path)
        kind = kinds.identify(path)
        if kind is Kind.ZIP:
            raise kinds.packed("ZIP")
        if kind is Kind.XML:
            raise kinds.not_a_table("XML")
        tables = self._in_text(path) if kind is Kind.TEXT else self._in_workbook(path, kind)
        if tables:
            return tables
        if kinds.is_zengin(path):
            raise Refusal("This is a bank's file in the Zengin format. Import it as payments.")
        raise self._not_found()

    def _in_text(self, path: Path) -> list[Table]:
        encoding = delimited.find_encoding(path)
        errors = []
        for separator in delimited.SEPARATORS:
            try:
                table = self._in_rows(delimited.read_rows(path, encoding, separator), separator)
            except _Unreadable as error:
                errors.append(error)  # Quotes look misplaced under the wrong separator.
                continue
            if table:
                return [table]
        if errors and not (self.nearest[0] and len(errors) < len(delimited.SEPARATORS)):
            raise errors[0]
        return []

    def _in_workbook(self, path: Path, kind: Kind) -> list[Table]:
        """Hidden sheets are passed over, and so are notes, examples and blank forms beside any data."""
        sheets = self.stack.enter_context(_open_sheets(path, kind))
        visible = [sheet for sheet in sheets if not sheet.is_hidden]
        notes = [sheet for sheet in visible if _NOTES_TITLE.search(plain(sheet.title))]
        found = self._in_sheets([sheet for sheet in visible if sheet not in notes]) or self._in_sheets(notes)
        if not found and (hidden := self._in_sheets([sheet for sheet in sheets if sheet.is_hidden])):
            title = excerpt(next(iter(hidden)).title)
            raise Refusal("Only the hidden sheet “{sheet}” holds such data. Unhide it first.", sheet=title)
        # A list of the columns has one known heading in a row, and so can pass for a table.
        filled = {sheet: table for sheet, table in found.items() if table.peek() and _known(table) > 1}
        found = filled or {sheet: table for sheet, table in found.items() if table.peek()} or found
        self.sheets = {sheet: found.get(sheet) for sheet in sheets}
        for sheet, table in found.items():
            table.sheet_title = sheet.title
            table.sheet = excerpt(sheet.title) if len(found) > 1 else ""
        return list(found.values())

    def _in_sheets(self, sheets: Sequence[Sheet]) -> dict[Sheet, Table]:
        return {sheet: table for sheet in sheets if (table := self._in_rows(sheet.rows(), separator=""))}

    def _in_rows(self, source: Rows, separator: str) -> Table | None:
        rows = self._numbered(self.stack.enter_context(closing(source)))
        above: list[list[str]] = []
        for number, cells in islice(rows, limits.ROWS_ABOVE_HEADINGS + 1):
            for shape in self.shapes:
                if not shape.accepts(cells):
                    continue
                lacking = shape.lacks(cells)
                if not lacking:
                    return Table(shape, cells, number, above, self.problems, rows, separator)
                found = len(set(map(shape.column_of, cells)) - {None})
                # Within a row, the last shape is the plainest, and the one to ask for.
                if found > self.nearest[0] or (found, number) == self.nearest[:2]:
                    self.nearest = (found, number, lacking)
            above.append(cells)
        return None

    def _numbered(self, rows: Iterator[list[str]]) -> NumberedRows:
        number = 0
        try:
            for number, cells in enumerate(rows, 1):
                if number > limits.ROWS:
                    break
                yield number, cells
            else:
                return
        except Refusal as refusal:
            raise _Unreadable(self.problems.fatal(refusal, row=number + 1).problems) from refusal
        raise self.problems.fatal(Refusal("The file has more than {limit} rows.", limit=limits.ROWS))

    def _not_found(self) -> BadFile:
        found, number, lacking = self.nearest
        if found:
            cause = Refusal("These columns are missing: {columns}.", columns=", ".join(lacking))
            return self.problems.fatal(cause, row=number)
        required = ", ".join(self.shapes[-1].required)
        return self.problems.fatal(
            Refusal("No row of known headings, such as {columns}, was found.", columns=required)
        )


def _open_sheets(path: Path, kind: Kind) -> AbstractContextManager[list[Sheet]]:
    if kind is Kind.XLSX:
        return workbook.open_sheets(path)
    from common.tables import xls  # Slow to load, and seldom needed.

    return xls.open_sheets(path)


def _known(table: Table) -> int:
    named = sum(column in table for column in table.shape.columns)
    # A shape that requires no name knows its columns by their place.
    return named if table.shape.required else len(table.headings)


class _Unreadable(BadFile):
    """A row could not be split into cells."""
