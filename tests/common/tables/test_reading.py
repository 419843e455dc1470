from datetime import date
from decimal import Decimal

import pytest

from common.tables import BadFile, Shape, limits, open_table
from common.values import parse_date, parse_decimal
from tests.support.workbooks import Page, xlsx

SHAPE = Shape(columns={"day": ["日付"], "amount": ["金額"], "note": ["備考"]}, required=["day", "amount"])
ROWS = [(date(2025, 4, 1), Decimal(1200)), (date(2025, 4, 2), None)]


def read(path):
    with open_table(path, SHAPE) as table:
        rows = [(row.require("day", parse_date), row.get("amount", parse_decimal)) for row in table]
    table.problems.raise_if_any()
    return rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_encodings_and_separators(saved, encoding, separator):
    text = '日付|金額|備考\r\n2025/4/1|"1,200"|髙﨑\r\n2025/4/2|---|\r\n'.replace("|", separator)
    assert read(saved(text, encoding)) == ROWS


def test_rows_that_hold_no_data_are_passed_over(saved):
    text = "一覧\n\n,ＤＡＹ,Amount（円）,x\n,-,円,\n,2025/4/1,1200\n,,,\n,2025/4/2,\n,合計,1200,済\n※税込\n"
    assert read(saved(text)) == ROWS


def test_a_remark_does_not_make_a_total_row(saved):
    assert read(saved("x,day,amount,note\n最大,2025/4/1,1200,\n,2025/4/2,,total due\n")) == ROWS


def test_unknown_headings_and_units_can_be_read(saved):
    with open_table(saved("day,amount,Rate Basic (円/kW)\n,円,\n2025/4/1,1,9.5\n"), SHAPE) as table:
        assert table.other_columns == ["rate_basic"]
        assert (table.unit("amount"), table.unit("rate_basic")) == ("円", "円/kw")
        assert [row.get("rate_basic", parse_decimal) for row in table] == [Decimal("9.5")]


def test_a_bracket_does_not_hide_the_unit_row(saved):
    with open_table(saved("day,amount(必須),note(円)\n,千円,円\n"), SHAPE) as table:
        assert (table.unit("amount"), table.unit("note")) == ("必須 千円", "円")


def test_every_problem_is_named_by_its_row_and_heading(saved):
    with pytest.raises(BadFile) as caught:
        read(saved('title\n\n日付,金額,備考\n2025/4/1,x,"a\nb"\n\n,1\n2025/4/3,1,2,3\n'))
    assert str(caught.value).splitlines() == [
        "t.csv: row 4, column 金額: “x” is not a number.",
        "t.csv: row 6, column 日付: A value is needed here.",
        "t.csv: row 7: The row has more cells than headings. Put quotes around a value with a comma.",
    ]


def test_the_list_of_problems_is_capped(saved):
    with pytest.raises(BadFile, match="not listed: 50") as caught:
        read(saved("day,amount\n" + "x,1\n" * 150))
    assert len(str(caught.value).splitlines()) == 101


def test_reading_stops_after_too_many_problems(saved, monkeypatch):
    monkeypatch.setattr("common.tables.limits.PROBLEMS_LISTED", 5)
    with pytest.raises(BadFile, match="row 7: There are too many problems"):
        read(saved("day,amount\n" + "x,1\n" * 150))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"day,amount\n\x81\xff", "not text"),
        ("day,amount".encode("utf-16-le"), "not text"),
        (b"\xd0\xcf\x11\xe0", "damaged"),
        (b"PK\x03\x04", "damaged"),
        ("a,b\n", "No row of known headings"),
        ("x\nday,b\n", "row 2: These columns are missing: amount"),
        ("day,amount,金額\n", "row 1, column 金額: It means the same"),
        ('day,amount,note\n2025/4/1,1,\n2025/4/2,1,"a\n2025/4/3,1,\n', "row 3: A quotation mark"),
        pytest.param("day,amount\n" + "1" * 100_001, "row 2: The line is longer", id="long line"),
        pytest.param("day,amount\n2025/4/1," + "1" * 2001, "amount: The cell is longer", id="long cell"),
    ],
)
def test_unreadable_files(saved, content, message):
    with pytest.raises(BadFile, match=message):
        read(saved(content))


@pytest.mark.parametrize(
    ("limit", "message"),
    [("FILE_BYTES", "larger than"), ("UNPACKED_WORKBOOK_BYTES", "unpacks to"), ("ROWS", "more than 1 rows")],
)
def test_limits(saved, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(BadFile, match=message):
        read(saved(xlsx(Page([["day", "amount"], [date(2025, 4, 1), 1]]))))


def test_workbook_rows_keep_their_numbers_on_any_sheet(saved):
    rows = [[], [], [None, None, "day", "amount"], [], [], [], [None, None, date(2025, 4, 1), "#DIV/0!"]]
    book = xlsx(Page([["notes"]]), Page(rows, "Data"))
    with pytest.raises(BadFile, match="row 7, column amount: “#DIV/0!” is not a number"):
        read(saved(book))


def test_a_second_sheet_of_data_is_not_dropped_silently(saved):
    book = xlsx(Page([["day", "amount"]]), Page([["day", "amount"]], "May"))
    with pytest.raises(BadFile, match=r"Several sheets .*Sheet, May"):
        read(saved(book))
