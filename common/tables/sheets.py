"""What xlsx and xls workbooks share: a sheet as rows of text, with its merged cells."""

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from common.errors import Refusal
from common.tables import limits

Rows = Generator[list[str], None, None]

_EXCEL_DIGITS = 15


class Merge(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


class Spanned(str):
    """A cell that a merged one covers. Below that cell it has the same text, and beside it none."""

    merged_text = ""


@dataclass(eq=False)
class Sheet:
    title: str
    is_hidden: bool
    is_empty: bool
    read: Callable[[], Rows]
    merges: Sequence[Merge]
    hidden_rows: Collection[int]
    # The hidden rows that hold something, as far as the sheet has been read.
    hidden_rows_read: set[int] = field(default_factory=set)

    def rows(self) -> Rows:
        waiting = sorted(self.merges, reverse=True)
        # By column: the last row of the merged cell above, and what fills the rows down to it.
        above: dict[int, tuple[int, Spanned]] = {}
        with refusing_damage(), closing(self.read()) as rows:
            for number, cells in enumerate(rows, 1):
                if number > limits.WORKBOOK_ROWS:
                    raise Refusal("The file has more than {limit} rows.", limit=limits.WORKBOOK_ROWS)
                if number in self.hidden_rows and any(cells):
                    self.hidden_rows_read.add(number)
                # A row with nothing of its own is the lower half of the one above.
                if above and any(cells):
                    above = {column: span for column, span in above.items() if span[0] >= number}
                    for column, (_, copy) in above.items():
                        _cover(cells, column, copy)
                while waiting and waiting[-1].top <= number:
                    merge = waiting.pop()
                    if merge.left < len(cells) and (text := cells[merge.left]):
                        above[merge.left] = (merge.bottom, _spanned(text, text))
                        if merge.right > merge.left:
                            _cover(cells, merge.left + 1, _spanned("", text))
                yield cells


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:  # A damaged part surfaces as whatever the library's parsers happen to raise.
        raise Refusal("The file is damaged or incomplete. Save or download it again.") from error


def value_text(value: object) -> str:
    """The text of a cell that holds no plain number."""
    if isinstance(value, datetime) and value.year <= 1904:
        # A time of 24:00 is day 1 of Excel's calendar.
        value = timedelta(days=1, hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


def number_text(value: float, number_format: str) -> str:
    """A number as Excel keeps it, to 15 digits. A longer one gets an exponent, to show the loss."""
    number = Decimal(f"{value:.{_EXCEL_DIGITS}g}")
    if number.adjusted() >= _EXCEL_DIGITS:
        return f"{number:E}"
    if number_format.endswith("%") and not number_format.endswith("\\%"):
        return f"{number.scaleb(2):f}%"
    # A format of zeros shows a code's leading zeros.
    return f"{number:f}".zfill(len(number_format) if set(number_format) == {"0"} else 0)


def _spanned(text: str, merged_text: str) -> Spanned:
    cell = Spanned(text)
    cell.merged_text = merged_text
    return cell


def _cover(cells: list[str], column: int, cell: Spanned) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cells[column] or cell
