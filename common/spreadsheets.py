"""CSV that Japanese Excel opens as it was written, and in which no cell is a formula."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

CONTENT_TYPE = "text/csv; charset=utf-8"
_PIECE_LENGTH = 64_000
_FORMULA_STARTS = ("=", "+", "-", "@")
# Text that Excel would turn into a number or a date, and whole numbers that survive that.
_CONVERTED = re.compile(r"[\d.,]+([eE][+-]?\d+)?%?|\d{1,4}([-/:]\d{1,2}){1,2}|\(\d+\)")
_HARMLESS = re.compile(r"0|[1-9]\d{0,10}")


def spreadsheet_csv(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield CSV for Excel in pieces, with a `'` before text that Excel would run or convert.

    Give numbers and dates as such, since any `str` that looks like one gets the `'`.
    """
    buffer = io.StringIO()
    buffer.write("\ufeff")
    writer = csv.writer(buffer, lineterminator="\r\n")
    for row in chain([[str(heading) for heading in headings]], rows):
        writer.writerow([_guarded(cell) if isinstance(cell, str) else cell for cell in row])
        if buffer.tell() >= _PIECE_LENGTH:
            yield buffer.getvalue()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue()


def plain_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Lines of CSV for a program to read. Text stays as it is, unless a spreadsheet would run it."""
    for row in chain([headings], rows):
        line = io.StringIO()
        cells = [f"'{cell}" if isinstance(cell, str) and is_formula(cell) else cell for cell in row]
        csv.writer(line, lineterminator="\n").writerow(cells)
        yield line.getvalue()


def _guarded(text: str) -> str:
    is_converted = _CONVERTED.fullmatch(_as_read(text)) and not _HARMLESS.fullmatch(text)
    return f"'{text}" if is_formula(text) or is_converted else text


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run this cell."""
    return _as_read(text).startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))


def _as_read(text: str) -> str:
    # Japanese Excel reads full-width signs and digits as their narrow twins.
    return unicodedata.normalize("NFKC", text).strip()
