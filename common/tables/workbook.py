"""The sheets of an xlsx workbook.

openpyxl's read-only mode streams a sheet, where readers that build the whole grid can be made to allocate
gigabytes by one stray cell. With defusedxml installed, it expands no XML entities.
"""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile

from common.errors import Refusal
from common.tables import limits
from common.tables.sheets import Merge, Rows, Sheet, number_text, refusing_damage, value_text

ZIP_MARK = b"PK\x03\x04"
# How deep a sheet's XML has its rows and merged ranges, and its cells' values.
_ROW_DEPTH, _VALUE_DEPTH = 3, 5


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Sheet]]:
    # Imported here, since it takes longer to load than most CSV files take to read.
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with refusing_damage():
            with ZipFile(file) as archive:
                limits.check_unpacked_size(archive, limits.UNPACKED_WORKBOOK_BYTES)
                surveys: dict[str, _Survey] = {}
                room = limits.MERGED_CELLS
                for name in archive.namelist():
                    with archive.open(name) as part:
                        surveys[name] = _Survey(part, most_merges=room)
                    room -= len(surveys[name].merges)
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield [_sheet(source, surveys[source._worksheet_path]) for source in book.worksheets]


class _Survey:
    """A pass over a part's XML before openpyxl's.

    That sets no limit on depth, expands entities or not by what else is installed, and when it streams
    tells nothing of hidden rows or of merged cells, which are listed after the last row.
    """

    def __init__(self, part: IO[bytes], *, most_merges: int) -> None:
        self.has_values = False
        self.merges: list[Merge] = []
        self.hidden_rows: set[int] = set()
        self._most_merges = most_merges
        self._depth = self._row = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._enter, self._leave
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        # A picture is no XML, and a broken sheet is refused when it is read.
        with suppress(expat.ExpatError):
            parser.ParseFile(part)

    def _enter(self, name: str, attributes: dict[str, str]) -> None:
        self._depth = depth = self._depth + 1
        if depth == _VALUE_DEPTH:
            self.has_values = True
        elif depth == _ROW_DEPTH:
            self._note(name.rpartition(":")[2], attributes)
        elif depth > limits.XML_DEPTH:
            raise Refusal("The XML is nested more than {limit} deep.", limit=limits.XML_DEPTH)

    def _leave(self, _name: str) -> None:
        self._depth -= 1

    def _note(self, name: str, attributes: dict[str, str]) -> None:
        if name == "row":
            number = attributes.get("r", "")
            self._row = int(number) if number.isdecimal() else self._row + 1
            if attributes.get("hidden") in ("1", "true") and self._row <= limits.WORKBOOK_ROWS:
                self.hidden_rows.add(self._row)
        elif name == "mergeCell":
            from openpyxl.utils import range_boundaries

            if len(self.merges) >= self._most_merges:
                raise Refusal("The workbook has more than {limit:,} merged cells.", limit=limits.MERGED_CELLS)
            left, top, right, bottom = bounds = range_boundaries(attributes["ref"])
            if None not in bounds:
                self.merges.append(Merge(top, bottom, left - 1, right - 1))

    def _refuse_doctype(self, *_declaration: object) -> None:
        raise Refusal("XML with a DOCTYPE is not accepted.")


def _sheet(source: Any, survey: _Survey) -> Sheet:
    return Sheet(
        title=source.title,
        is_hidden=source.sheet_state != "visible",
        is_empty=not survey.has_values,
        read=partial(_rows, source),
        merges=survey.merges,
        hidden_rows=survey.hidden_rows,
    )


def _rows(source: Any) -> Rows:
    # Some programs declare a size smaller than the sheet's.
    source.reset_dimensions()
    for cells in source.iter_rows():
        yield [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    return number_text(value, cell.number_format) if type(value) in (int, float) else value_text(value)
