"""What all importers do alike, in the back office and as commands."""

from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from billing.uploads.models import Upload
from tests.support import factories
from tests.support.workbooks import Page, xls, xlsx

KINDS = list(Upload.Kind.values)


@pytest.fixture
def rows_for(db):
    """Gives the headings and the fewest good rows of a kind of file. The last column of each is a figure."""

    def rows(kind):
        if kind == "fuel_prices":
            return [["開始月", "終了月", "原油", "LNG", "石炭"], ["2030/1", "2030/3", 70000, 80000, 20000]]
        if kind == "spot_prices":
            return [["受渡日", "時刻コード", "東京"], *(["2030/1/1", slot, 10] for slot in range(1, 49))]
        if kind == "payments":
            return [["invoice", "paid_on", "amount"], [factories.make_invoice().number, "2026/3/1", 100]]
        contract = factories.make_contract()
        if kind == "balances":
            return [["contract_id", "reference", "due_on", "amount"], [contract.code, "A-1", "2026/1/5", 100]]
        if kind == "contracts":
            return [["contract_id", "amperes"], [contract.code, 30]]
        return [["supply_point", "start", "kwh"], [contract.supply_point.number, "2026/1/1 0:30", 0.2]]

    return rows


@pytest.mark.parametrize("kind", KINDS)
def test_what_was_not_read_is_named(kind, rows_for, send, tmp_path):
    headings, row, *rest = rows_for(kind)
    path = tmp_path / "見本.xls"
    path.write_bytes(
        xls(Page([["社内用"], [*headings, "担当者"], [*row, "見本"], *rest]), Page([["x"]], "下書き"))
    )
    preview, errors = send(kind, path.read_bytes()).text, StringIO()
    call_command(f"import_{kind}", path, stdout=StringIO(), stderr=errors)
    for told in (preview, errors.getvalue()):
        assert told.count("These columns were not read: 担当者.") == 1
        assert "These titles and notes were not read: “社内用”." in told
        assert "These sheets were not read: 下書き." in told


@pytest.mark.parametrize("kind", KINDS)
def test_another_kind_of_file_is_named(kind, db, tmp_path):
    path = tmp_path / "t.xls"
    for content, name in [
        (b'{"data": []}', "JSON"),
        (b"<!DOCTYPE html><html>", "web page"),
        (
            b'<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">',
            "Excel 2003",
        ),
        ("19110000000001".ljust(120).encode("cp037"), "EBCDIC"),
    ]:
        path.write_bytes(content)
        with pytest.raises(CommandError, match=name):
            call_command(f"import_{kind}", path)


@pytest.mark.parametrize(("kind", "second"), [("usage", "2026/1/1 1:00"), ("payments", "2026/3/2")])
def test_a_merged_quantity_is_not_counted_twice(kind, second, rows_for, tmp_path):
    path = tmp_path / "t.xlsx"
    path.write_bytes(xlsx(Page([*rows_for(kind), [None, second]], merged=["A2:A3", "C2:C3"])))
    with pytest.raises(CommandError, match=r"row 3, column (kwh|amount): .* is in merged cells"):
        call_command(f"import_{kind}", path)
