"""The journal as a file for 弥生, Money Forward or freee."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from billing.accounting.journal.entries import Entry
from billing.accounting.models import JournalNames
from common.errors import Refusal, excerpt
from common.spreadsheets import is_formula
from common.text import Text
from common.values import parse_text

# The accounts that carry an entry's tax. Each package has a tax category of the same name.
_TAXED = ("sales", "bad_debt")
_NAMED_RATE = "10%"


class Side(NamedTuple):
    account: str
    subaccount: str
    tax_category: str
    tax: int


class Row(NamedTuple):
    number: int
    day: date
    debit: Side
    credit: Side
    yen: int
    memo: str


class Package(NamedTuple):
    name: Text
    encoding: str
    headings: Sequence[str]
    cells: Callable[[Row], list[object]]


def _yayoi(row: Row) -> list[object]:
    debit, credit = (
        [s.account, s.subaccount, "", s.tax_category, row.yen, s.tax] for s in (row.debit, row.credit)
    )
    head = ["2000", row.number, "", f"{row.day:%Y/%m/%d}"]
    return [*head, *debit, *credit, row.memo, "", "", 0, "", "", 0, 0, "no"]


def _moneyforward(row: Row) -> list[object]:
    debit, credit = (
        [s.account, s.subaccount, "", "", s.tax_category, "", row.yen, s.tax] for s in (row.debit, row.credit)
    )
    return [row.number, f"{row.day:%Y/%m/%d}", *debit, *credit, row.memo, *[""] * 8]


def _freee(row: Row) -> list[object]:
    debit, credit = (
        [s.account, "", s.subaccount, *[""] * 8, row.yen, s.tax_category, s.tax]
        for s in (row.debit, row.credit)
    )
    return ["[明細行]", f"{row.day:%Y/%m/%d}", row.number, "", *debit, *credit, row.memo]


def _headings(before: str, each_side: str, after: str) -> list[str]:
    sides = [side + name for side in ("借方", "貸方") for name in each_side.split()]
    return [*before.split(), *sides, *after.split()]


PACKAGES = {
    "yayoi": Package(Text("弥生会計", "Yayoi"), "cp932", (), _yayoi),
    "moneyforward": Package(
        Text("マネーフォワード", "Money Forward"),
        "utf-8",
        _headings(
            "取引No 取引日",
            "勘定科目 補助科目 部門 取引先 税区分 インボイス 金額(円) 税額",
            "摘要 仕訳メモ タグ MF仕訳タイプ 決算整理仕訳 作成日時 作成者 最終更新日時 最終更新者",
        ),
        _moneyforward,
    ),
    "freee": Package(
        Text("freee", "freee"),
        "utf-8",
        _headings(
            "[表題行] 日付 伝票番号 決算整理仕訳",
            "勘定科目 科目コード 補助科目 取引先 取引先コード 部門 品目 メモタグ "
            "セグメント1 セグメント2 セグメント3 金額 税区分 税額",
            "摘要",
        ),
        _freee,
    ),
}


def journal_file(entries: Sequence[Entry], *, month: date, package: str) -> bytes:
    layout, text = PACKAGES[package], io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    if layout.headings:
        writer.writerow(layout.headings)
    writer.writerows(map(layout.cells, _rows(entries, month=month, package=package)))
    return text.getvalue().encode(layout.encoding)


def _rows(entries: Sequence[Entry], *, month: date, package: str) -> Iterator[Row]:
    """The entries under the current names. One that came late for an earlier month is dated the 1st."""
    names = JournalNames.current()
    for number, entry in enumerate(entries, 1):
        debit, credit = (_side(entry, account, names, package) for account in entry.accounts)
        yield Row(number, max(entry.day, month), debit, credit, abs(entry.yen), entry.memo(month))


def parse_name(value: object) -> str:
    """Parse the name of an account or tax category, which every package's file must be able to hold."""
    name = parse_text(value, max_length=30)
    if is_formula(name):
        raise Refusal("A spreadsheet would take “{value}” for a formula.", value=excerpt(name))
    if lacking := [char for char in name if not char.encode("cp932", "ignore")]:
        raise Refusal("Shift_JIS has no “{character}”.", character=excerpt(lacking[0]))
    return name


def _side(entry: Entry, account: str, names: JournalNames, package: str) -> Side:
    def name(field: str) -> str:
        return parse_name(getattr(names, field))

    subaccount = name("bank_subaccount") if account == "bank" else ""
    if account not in _TAXED or entry.tax_percent is None:
        return Side(name(account), subaccount, name(f"{package}_outside"), 0)
    category, rate = name(f"{package}_{account}"), f"{entry.tax_percent}%"
    if rate != _NAMED_RATE and _NAMED_RATE not in category:
        raise Refusal(
            "The month has tax at {rate}, but the tax category “{name}” has no “10%” to replace.",
            rate=rate,
            name=category,
        )
    return Side(name(account), subaccount, category.replace(_NAMED_RATE, rate), abs(entry.tax))
