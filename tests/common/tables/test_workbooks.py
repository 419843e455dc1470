import struct
from datetime import date, datetime, time, timedelta

import pytest

from common.tables import BadFile, Shape, limits, open_table
from tests.support.workbooks import Page, xls, xlsx

SHAPE = Shape(
    columns={"day": [], "time": [], "amount": [], "name": []},
    required=["day", "amount"],
    quantities=["amount"],
)
HEADINGS = ["day", "time", "amount"]
DAY = "2025-04-01 00:00:00"
both_formats = pytest.mark.parametrize("book", [xlsx, xls])


def read(path, columns=HEADINGS):
    with open_table(path, SHAPE) as table:
        rows = [[row.text(column) for column in columns] for row in table]
    table.problems.raise_if_any()
    return rows, [str(notice.cause) for notice in table.problems.notices]


@both_formats
def test_cells_are_what_excel_shows(saved, book):
    cells = [
        (0.1 + 0.7, "0.8"),
        (7600123456789012, "7.60012345678901E+15"),
        ((0.95, "0%"), "95%"),
        ((5, "0000"), "0005"),
        (date(2025, 4, 1), DAY),
        (datetime.fromisoformat("2025-04-01 13:30"), "2025-04-01 13:30:00"),
        (time(0, 30), "00:30:00"),
        (timedelta(days=1), "24:00:00"),
        ((1, "h:mm"), "24:00:00"),
        (True, "True"),
        ("#DIV/0!", "#DIV/0!"),
        ("髙﨑", "髙﨑"),
    ]
    rows, _ = read(saved(book(Page([HEADINGS, *([1, 1, value] for value, _ in cells)]))), ["amount"])
    assert rows == [[text] for _, text in cells]


@both_formats
def test_a_merged_date_serves_each_row_that_it_spans(saved, book):
    rows = [
        [date(2025, 4, 1), "0:00", 1],
        [None, "0:30", 2],
        [],
        [None, "合計", 3],
        [None, "1:00", 4],
        [20250402, "0:00", 5],
        [None, "0:30", 6],
    ]
    assert read(saved(book(Page([HEADINGS, *rows], merged=["A2:A5", "A7:A9"]))))[0] == [
        [DAY, "0:00", "1"],
        [DAY, "0:30", "2"],
        ["", "1:00", "4"],
        ["20250402", "0:00", "5"],
        ["20250402", "0:30", "6"],
    ]


@both_formats
def test_merged_titles_headings_and_tall_rows_are_read_once(saved, book):
    rows = [["一覧"], HEADINGS, [None, None, "円"], [20250401, "0:00", 7], []]
    merged = ["A1:C1", "A2:A3", "B2:B3", "A4:A5", "B4:B5", "C4:C5"]
    assert read(saved(book(Page(rows, merged=merged)))) == (
        [["20250401", "0:00", "7"]],
        ["These titles and notes were not read: “一覧”."],
    )


@both_formats
def test_a_merged_quantity_is_refused_and_not_multiplied(saved, book):
    rows = [HEADINGS, [1, 1, 6994], [1, 2], [1, 3, "欠測"], [1, 4]]
    with pytest.raises(BadFile) as caught:
        read(saved(book(Page(rows, merged=["C2:C3", "C4:C5"]))))
    assert str(caught.value) == (
        "t.csv: row 3, column amount: “6994” is in merged cells, so the share of each is unknown. "
        "Give each its own value."
    )


@both_formats
def test_a_quantity_merged_across_columns_is_refused(saved, book):
    page = Page([["day", "amount", "0:30"], [1, 2]], merged=["B2:C2"])
    with open_table(saved(book(page)), SHAPE) as table:
        table.name_column(2, "second")
        assert [row.ok for row in table] == [False]
    assert "row 2, column 0:30: “2” is in merged cells" in str(table.problems)


@both_formats
def test_sheets_passed_over_and_hidden_rows_are_named(saved, book):
    data = Page([HEADINGS, [1, 1, 1], [2, 2, 2, None, "済"], [], [3, 3, 3]], hidden_rows=[3, 4])
    others = [
        Page([HEADINGS, [9, 9, 9]], "記入例"),
        Page([HEADINGS, [8, 8, 8]], "先月", hidden=True),
        Page([["x"]], "集計"),
        Page([], "Sheet3"),
    ]
    assert read(saved(book(data, *others)), ["amount"]) == (
        [["1"], ["2"], ["3"]],
        [
            "These columns have no heading, and were not read: E.",
            "These sheets were not read: 記入例, 先月, 集計.",
            "These rows are hidden or filtered out, but were read: 3.",
        ],
    )


@both_formats
def test_data_on_a_hidden_sheet_alone_is_pointed_out(saved, book):
    with pytest.raises(BadFile, match="Only the hidden sheet “元” holds"):
        read(saved(book(Page([["x"]]), Page([HEADINGS], "元", hidden=True))))


@pytest.mark.parametrize(
    ("book", "limit", "message"),
    [
        (xls, "XLS_BYTES", "An xls workbook may have"),
        (xls, "XLS_CELLS", "An xls workbook may have"),
        (xls, "WORKBOOK_ROWS", "An xls workbook may have"),
        (xlsx, "MERGED_CELLS", "more than 1 merged cells"),
    ],
)
def test_limits(saved, monkeypatch, book, limit, message):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BadFile, match=message):
        read(saved(book(Page([HEADINGS, [1, 1, 1]], merged=["A2:A3", "B2:B3"]))))


def _renamed(stream):
    """A file in xls's container, whose one stream has another name."""
    content = bytearray(xls(Page([HEADINGS])))
    entry, name = content.rindex("Workbook".encode("utf-16-le")), (stream + "\0").encode("utf-16-le")
    content[entry : entry + 66] = name.ljust(64, b"\0") + struct.pack("<H", len(name))
    return bytes(content)


def _with_password():
    """An xls workbook whose second record, after the 20 bytes of the first, is FILEPASS."""
    content = xls(Page([HEADINGS]))
    return content[:532] + b"\x2f\0" + content[534:]


def _with_a_ring():
    """An xls workbook in small sectors, whose table is all zeros: each is followed by the first."""
    content = bytearray(xls(Page([HEADINGS])))
    added, (table,) = len(content) // 512 - 1, struct.unpack_from("<i", content, 76)
    struct.pack_into("<iii", content, 56, 8192, added, 1)
    struct.pack_into("<i", content, 512 * (table + 1) + 4 * added, -2)
    struct.pack_into("<ii", content, content.rindex("Root Entry".encode("utf-16-le")) + 116, 0, 4096)
    return bytes(content) + bytes(512)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: _renamed("EncryptedPackage"), "protected by a password"),
        (_with_password, "protected by a password"),
        (lambda: _renamed("WordDocument"), r"Word \(doc\) format"),
        (lambda: xls(Page([HEADINGS]))[:2000], "damaged or incomplete"),
        (_with_a_ring, "damaged or incomplete"),
    ],
)
def test_other_files_in_the_old_container(saved, capsys, make, message):
    with pytest.raises(BadFile, match=message):
        read(saved(make()))
    assert capsys.readouterr().out == ""
