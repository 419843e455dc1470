import csv
import io
from datetime import date

import pytest

from common.spreadsheets import spreadsheet_csv


def test_the_file_has_a_bom_and_crlf_and_keeps_numbers_as_numbers():
    pieces = spreadsheet_csv(
        ["名前", "円"], [['見本,"太郎"', -6968, date(2026, 2, 12), None, "202602-000001", "120"]]
    )
    assert "".join(pieces) == '\ufeff名前,円\r\n"見本,""太郎""",-6968,2026-02-12,,202602-000001,120\r\n'


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "＝1", "\tx", "007", "1" * 22, "1E5", "1-2-3"]
)
def test_text_that_excel_would_run_or_convert_stays_text(text):
    content = "".join(spreadsheet_csv(["a"], [[text]]))
    assert list(csv.reader(io.StringIO(content)))[1] == [f"'{text}"]


def test_a_long_file_comes_in_pieces_that_lose_nothing():
    pieces = list(spreadsheet_csv(["n"], ([number] for number in range(30_000))))
    assert len(pieces) > 1
    assert "".join(pieces).split()[1:] == [str(number) for number in range(30_000)]
