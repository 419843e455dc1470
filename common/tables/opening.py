"""Find the row of headings in a file, whatever its format, separator or sheet."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from common.errors import Refusal, excerpt
from common.tables import delimited, limits, workbook
from common.tables.headings import Shape
from common.tables.problems import BadFile, Problems
from common.tables.table import NumberedRows, Table


@contextmanager
def open_table(
    path: Path, *shapes: Shape, name: str = "", problems: Problems | None = None
) -> Iterator[Table]:
    """The file's table, of the first shape that fits it.

    `name` stands for the file in messages. A caller that already collects the file's `problems` passes those.
    """
    if problems is None:
        problems = Problems(excerpt(name or path.name, 250))
    with ExitStack() as stack:
        with problems.blaming_the_file():
            table = _HeadingSearch(shapes, problems, stack).in_file(path)
        yield table


@dataclass
class _HeadingSearch:
    shapes: Sequence[Shape]
    problems: Problems
    stack: ExitStack
    # The row that came nearest to being the headings: how many it had, its number, and what it lacked.
    nearest: tuple[int, int, Sequence[str]] = (0, 0, ())

    def in_file(self, path: Path) -> Table:
        limits.check_file(path)
        with path.open("rb") as file:
            mark = file.read(4)
        if mark == workbook.COMPOUND_FILE_MARK:
            raise Refusal(
                "This is an old or password-protected workbook. Save it as xlsx or CSV, with no password."
            )
        table = self._in_workbook(path) if mark == workbook.ZIP_MARK else self._in_text(path)
        if table is None:
            raise self._not_found()
        return table

    def _in_text(self, path: Path) -> Table | None:
        encoding = delimited.find_encoding(path)
        errors = []
        for separator in delimited.SEPARATORS:
            try:
                table = self._in_rows(delimited.read_rows(path, encoding, separator), fixed_width=True)
            except _Unreadable as error:
                errors.append(error)  # Quotes look misplaced under the wrong separator.
                continue
            if table:
                return table
        if errors and not (self.nearest[0] and len(errors) < len(delimited.SEPARATORS)):
            raise errors[0]
        return None

    def _in_workbook(self, path: Path) -> Table | None:
        sheets = self.stack.enter_context(workbook.open_sheets(path))
        tables = {
            excerpt(sheet.title): table
            for sheet in sheets
            if (table := self._in_rows(workbook.read_rows(sheet), fixed_width=False))
        }
        if len(tables) > 1:
            raise Refusal(
                "Several sheets hold such data ({sheets}). Save each as a file.", sheets=", ".join(tables)
            )
        return next(iter(tables.values()), None)

    def _in_rows(self, source: Generator[list[str], None, None], *, fixed_width: bool) -> Table | None:
        rows = self._numbered(self.stack.enter_context(closing(source)))
        above: list[list[str]] = []
        for number, cells in islice(rows, limits.ROWS_ABOVE_HEADINGS + 1):
            for shape in self.shapes:
                if not shape.accepts(cells):
                    continue
                lacking = shape.lacks(cells)
                if not lacking:
                    return Table(shape, cells, number, above, self.problems, rows, fixed_width)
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
        wanted = ", ".join(self.shapes[-1].required)
        return self.problems.fatal(
            Refusal("No row of known headings, such as {columns}, was found.", columns=wanted)
        )


class _Unreadable(BadFile):
    """A row could not be split into cells."""
