import csv

import pytest

from billing.accounting.journal.entries import Entry
from billing.accounting.journal.files import journal_file, parse_name
from billing.accounting.models import JournalNames
from billing.receivables import payments
from common.errors import Refusal
from tests.billing.accounting.conftest import close, hold_money, report
from tests.support import factories as f
from tests.support import money

pytestmark = pytest.mark.usefixtures("books")


@pytest.fixture
def exported(tmp_path):
    def export(month, package="yayoi"):
        path = tmp_path / "journal.csv"
        f.command("export_journal", "--month", month, "--format", package, "--output", str(path))
        text = path.read_bytes().decode("cp932" if package == "yayoi" else "utf-8")
        assert text.count("\n") == text.count("\r\n")
        return list(csv.reader(text.splitlines()))

    return export


def brief(rows):
    """Of 弥生's rows: debit, credit, yen and tax."""
    return [(row[4], row[10], int(row[8]), int(row[9]) + int(row[15])) for row in rows]


def test_each_package_gets_its_own_columns_with_the_invoices_own_tax(exported):
    for _ in range(3):
        f.make_invoice()
    # Tax on the sum would be 1,900.
    assert [",".join(row) for row in exported("2026-02")] == [
        "2000,1,,2026/02/12,売掛金,,,対象外,20904,0,売上高,,,課税売上込10%,20904,1899,電気料金,,,0,,,0,0,no"
    ]
    both = {"借方勘定科目": "売掛金", "借方税区分": "対象外", "貸方勘定科目": "売上高", "貸方税額": "1899"}
    own = {
        ("moneyforward", 27): {"取引日": "2026/02/12", "貸方金額(円)": "20904", "貸方税区分": "課税売上 10%"},
        ("freee", 33): {"[表題行]": "[明細行]", "借方金額": "20904", "貸方税区分": "課税売上10%"},
    }
    for (package, width), cells in own.items():
        named = dict(zip(*exported("2026-02", package), strict=True))
        assert len(named) == width
        assert named.items() >= (both | cells).items()


def test_bad_debt_gives_up_its_tax_and_a_recovery_brings_it_back(exported):
    lost, short = f.make_invoice(), f.make_invoice()
    money.pay(short, 6528, on="2026-03-01")
    for invoice in (lost, short):
        payments.write_off(invoice=invoice, reason="見本", today=f.day("2026-03-10"))
    assert brief(exported("2026-03")) == [
        ("普通預金", "売掛金", 6528, 0),
        ("貸倒損失", "売掛金", 6968, 633),
        ("支払手数料", "売掛金", 440, 0),
    ]
    close("2026-11")
    money.pay(lost, 6968, on="2026-11-30")
    assert brief(exported("2026-12")) == [("普通預金", "売掛金", 6968, 0), ("売掛金", "貸倒損失", 6968, 633)]


def test_a_void_turns_the_sale_round(exported):
    money.void(f.make_invoice(), on="2026-03-02")
    assert brief(exported("2026-03")) == [("売上高", "売掛金", 6968, 633)]


def test_interest_is_income_outside_tax(exported):
    invoice = f.make_invoice()
    money.pay(invoice, on="2026-03-31")
    interest = money.interest_of(invoice)
    money.bill_march(invoice.contract)
    assert report("2026-04")["late_interest"] == interest > 0
    assert brief(exported("2026-04"))[1] == ("売掛金", "雑収入", interest, 0)


def test_a_late_entry_is_dated_in_the_open_month_and_names_its_day(exported):
    f.make_invoice()
    close("2026-02")
    february = exported("2026-02")
    hold_money(700, on="2026-02-25")
    (row,) = exported("2026-03")
    assert (row[3], row[16]) == ("2026/03/01", "不明入金（2026年2月25日分）")
    assert brief([row]) == [("普通預金", "仮受金", 700, 0)]
    assert exported("2026-02") == february


def test_another_rate_of_tax_changes_the_category_or_is_refused():
    month = f.day("2019-09-01")
    entries = [Entry(month, "sale", 1080, 80, 8)]
    assert "課税売上8%" in journal_file(entries, month=month, package="freee").decode()
    JournalNames(freee_sales="課税売上").save()
    with pytest.raises(Refusal, match="8%"):
        journal_file(entries, month=month, package="freee")


@pytest.mark.parametrize("name", ["=1+1", "＠売上", "売上😀", "売" * 31])
def test_a_name_that_a_file_cannot_hold_is_refused(name):
    with pytest.raises(Refusal):
        parse_name(name)
