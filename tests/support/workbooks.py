"""One small workbook, written as xlsx or as xls."""

import io
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

import xlwt
from openpyxl import Workbook
from openpyxl.utils import range_boundaries

_FORMATS = {date: "yyyy/m/d", datetime: "yyyy/m/d h:mm", time: "h:mm", timedelta: "[h]:mm"}


@dataclass
class Page:
    """A sheet. A cell is a value, or a value and its number format."""

    rows: list
    title: str = "Sheet"
    merged: list = field(default_factory=list)
    hidden_rows: list = field(default_factory=list)
    hidden: bool = False

    def cells(self):
        for row, values in enumerate(self.rows):
            for column, cell in enumerate(values):
                usual = _FORMATS.get(type(cell), "General")
                value, style = cell if isinstance(cell, tuple) else (cell, usual)
                if value is not None:
                    yield row, column, value, style


def xlsx(*pages):
    book = Workbook()
    book.remove(book.active)
    for page in pages:
        sheet = book.create_sheet(page.title)
        for row, column, value, style in page.cells():
            sheet.cell(row + 1, column + 1, value).number_format = style
        for cells in page.merged:
            sheet.merge_cells(cells)
        for number in page.hidden_rows:
            sheet.row_dimensions[number].hidden = True
        sheet.sheet_state = "hidden" if page.hidden else "visible"
    return _saved(book)


def xls(*pages):
    book = xlwt.Workbook(style_compression=2)
    for page in pages:
        sheet = book.add_sheet(page.title)
        for row, column, value, style in page.cells():
            if value == "#DIV/0!":
                sheet.row(row).set_cell_error(column, value)
            else:
                number = value / timedelta(days=1) if isinstance(value, timedelta) else value
                sheet.write(row, column, number, xlwt.easyxf(num_format_str=style))
        for left, top, right, bottom in map(range_boundaries, page.merged):
            sheet.merged_ranges.append((top - 1, bottom - 1, left - 1, right - 1))
        for number in page.hidden_rows:
            sheet.row(number - 1).hidden = True
        sheet.visibility = int(page.hidden)
    return _saved(book)


def _saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
