"""Rows of text from an xlsx workbook.

openpyxl's read-only mode streams a sheet, where readers that build the whole grid can be made to allocate
gigabytes by one stray cell. With defusedxml installed, it expands no XML entities.
"""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat
from zipfile import ZipFile, is_zipfile

from common.errors import Refusal
from common.tables import limits

ZIP_MARK = b"PK\x03\x04"
# Both .xls and password-protected .xlsx files are in this older container.
COMPOUND_FILE_MARK = b"\xd0\xcf\x11\xe0"
_EXCEL_DIGITS = 15


def is_workbook(path: Path) -> bool:
    if not is_zipfile(path):
        return False
    with _refusing_damage(), ZipFile(path) as archive:
        return "[Content_Types].xml" in archive.namelist()


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Any]]:
    """The visible sheets."""
    # Imported here, since it takes longer to load than most CSV files take to read.
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with _refusing_damage():
            with ZipFile(file) as archive:
                limits.check_unpacked_size(archive, limits.UNPACKED_WORKBOOK_BYTES)
                for name in archive.namelist():
                    with archive.open(name) as part:
                        _check_xml(part)
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def read_rows(sheet: Any) -> Generator[list[str], None, None]:
    # Some programs declare a size smaller than the sheet's.
    sheet.reset_dimensions()
    with _refusing_damage():
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > limits.WORKBOOK_ROWS:
                raise Refusal("The file has more than {limit} rows.", limit=limits.WORKBOOK_ROWS)
            yield [_text(cell) for cell in cells]


def _check_xml(part: IO[bytes]) -> None:
    """openpyxl sets no limit on depth, and whether it expands entities depends on what else is installed."""
    depth = 0

    def enter(_name: str, _attributes: object) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise Refusal("The XML is nested more than {limit} deep.", limit=limits.XML_DEPTH)

    def leave(_name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_doctype(*_declaration: object) -> None:
        raise Refusal("XML with a DOCTYPE is not accepted.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.StartDoctypeDeclHandler = refuse_doctype
    # A picture is no XML, and a broken sheet is refused when it is read.
    with suppress(expat.ExpatError):
        parser.ParseFile(part)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:  # A damaged part surfaces as whatever openpyxl's parsers happen to raise.
        raise Refusal("The file is damaged, or is not an xlsx workbook.") from error


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, int | float):
        return _number_text(value, cell.number_format)
    if isinstance(value, datetime) and value.year <= 1904:
        # A time of 24:00 is day 1 of Excel's calendar.
        value = timedelta(days=1, hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def _number_text(value: float, number_format: str) -> str:
    """A number as Excel keeps it, to 15 digits. A longer one gets an exponent, to show the loss."""
    number = Decimal(f"{value:.{_EXCEL_DIGITS}g}")
    if number.adjusted() >= _EXCEL_DIGITS:
        return f"{number:E}"
    if number_format.endswith("%") and not number_format.endswith("\\%"):
        return f"{number.scaleb(2):f}%"
    # A format of zeros shows a code's leading zeros.
    return f"{number:f}".zfill(len(number_format) if set(number_format) == {"0"} else 0)
