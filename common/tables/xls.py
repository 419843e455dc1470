"""The sheets of an xls workbook, the format of Excel 97 to 2003.

xlrd keeps each row only as long as it is, and tells error values and number formats. calamine takes a
gigabyte for one stray cell, and gives #DIV/0! as a blank and the code 00012 as 12.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import xlrd
from openpyxl.styles.numbers import is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from xlrd.biffh import XLRDError
from xlrd.compdoc import CompDoc

from common.errors import Refusal
from common.tables import kinds, limits
from common.tables.sheets import Merge, Rows, Sheet, number_text, refusing_damage, value_text

# Other files in the same container, by a stream that each has.
_OTHER_KINDS = {
    "worddocument": "Word (doc)",
    "powerpoint document": "PowerPoint (ppt)",
    "__properties_version1.0": "Outlook (msg)",
}


class _NoLog(io.StringIO):
    """Takes xlrd's warnings, which would go to standard output."""

    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def open_sheets(path: Path) -> Iterator[list[Sheet]]:
    if path.stat().st_size > limits.XLS_BYTES:
        raise _too_large()
    content = path.read_bytes()
    with refusing_damage():
        _check_container(content)
        book = _open(content)
    with book:
        sheets, cells, rows = [], 0, 0
        with refusing_damage():
            for index in range(book.nsheets):
                source = book.sheet_by_index(index)
                cells, rows = cells + sum(map(source.row_len, range(source.nrows))), rows + source.nrows
                if cells > limits.XLS_CELLS or rows > limits.WORKBOOK_ROWS:
                    raise _too_large()
                sheets.append(_sheet(source))
        yield sheets


def _too_large() -> Refusal:
    return Refusal(
        "An xls workbook may have {size} MB, {cells:,} cells and {rows:,} rows. Save it as xlsx or CSV.",
        size=limits.XLS_BYTES // 2**20,
        cells=limits.XLS_CELLS,
        rows=limits.WORKBOOK_ROWS,
    )


def _has_password() -> Refusal:
    return Refusal("The workbook is protected by a password. Open it, and save a copy without one.")


def _check_container(content: bytes) -> None:
    container: Any = CompDoc(content, logfile=_NoLog())
    entries = [container.dirlist[index] for index in container.dirlist[0].children]
    streams = {entry.name.lower(): entry for entry in entries}
    if "encryptedpackage" in streams:
        raise _has_password()
    for name, kind in _OTHER_KINDS.items():
        if name in streams:
            raise kinds.not_a_table(kind)
    # xlrd would follow a small stream's sectors for ever if they formed a ring.
    for entry in entries:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("The sectors form a ring.")
                seen.add(sector)
                sector = container.SSAT[sector]


def _open(content: bytes) -> Any:
    try:
        return xlrd.open_workbook(
            file_contents=content, logfile=_NoLog(), formatting_info=True, on_demand=True, ragged_rows=True
        )
    except XLRDError as error:
        if "encrypted" in str(error):
            raise _has_password() from error
        raise


def _sheet(source: Any) -> Sheet:
    return Sheet(
        title=source.name,
        is_hidden=bool(source.visibility),
        is_empty=all(value == "" for row in range(source.nrows) for value in source.row_values(row)),
        read=partial(_rows, source),
        merges=[Merge(top + 1, bottom, left, right - 1) for top, bottom, left, right in source.merged_cells],
        hidden_rows={row + 1 for row, style in source.rowinfo_map.items() if style.hidden},
    )


def _rows(source: Any) -> Rows:
    for row in range(source.nrows):
        yield [_text(cell, source.book) for cell in source.row(row)]


def _text(cell: Any, book: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code[cell.value]
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(cell.value)
    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    number_format = (style and style.format_str) or ""
    if cell.ctype == xlrd.XL_CELL_DATE:
        epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
        # A number too large for a date, such as 20260101, may be in a date's format.
        with suppress(OverflowError, ValueError):
            return value_text(from_excel(cell.value, epoch, timedelta=is_timedelta_format(number_format)))
    return number_text(cell.value, number_format)
