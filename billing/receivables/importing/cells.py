"""What lists and bank statements share: invoice numbers, and making sure that amounts are yen received."""

import re

from billing.invoicing.numbers import InvoiceFinder
from billing.receivables.payments import LARGEST_PAYMENT
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.values import parse_int, parse_text, plain

INVOICE_HEADINGS = ["invoice_number", "invoice_no", "請求書番号", "請求番号", "請求書No", "請求書"]
CURRENCY_COLUMNS = {
    "currency": ["currency_code", "ccy", "通貨", "通貨コード", "通貨名", "通貨単位", "通貨区分", "取引通貨"],
    "unit": ["単位", "金額単位"],
}

_YEN = {"円", "日本円", "円貨", "jpy", "yen", "¥", "\\", "392"}
_NOT_YEN = (
    r"(?<![\d,.十百千])[百千万億]+円|(^|単位 ?:? ?)([百千万億]+$|1,?000)|[x×]1,?000|外貨|[$€£]"
    r"|人民元|^元$|(?<![ァ-ー])(ドル|ユーロ|ポンド|ウォン)(?![ァ-ー])"
    r"|(?<![a-z])(thousands?|millions?|k ?(yen|jpy|¥)|dollars?|euros?"
    r"|usd|eur|gbp|cny|rmb|krw|aud|cad|chf|hkd|sgd|twd|thb|nzd)(?![a-z])"
)
_NOT_RECEIVED = (
    "予定|見込|速報|未(入金|収|払|納|確定)|不能|取り?消|キャンセル|返金|還付|(振替|引落)(依頼|請求)"
    "|planned|scheduled|expected|provisional|pending|unpaid|failed|cancel|refund"
)
_BRACKET = re.compile(
    rf"{_NOT_YEN}|{_NOT_RECEIVED}|請求|期[限日]|依頼|税抜|税別|手数料|差引|控除|出金|\b(net|due|billed|excl|utc|gmt)"
)
# Neither a figure such as "取消件数: 0" nor "返金を除く" says what the rows are.
_TITLE = re.compile(rf"({_NOT_RECEIVED})(?!.?(日|件数|金?額|合計)| ?:? ?\d+ ?件|.{{0,8}}(除|含[まみ]|なし))")


def parse_invoice_number(text: str, *, finder: InvoiceFinder, paid: int | None) -> str:
    """Parse one of our numbers, or the reference of an opening balance, as the invoice's number."""
    if number := finder.number(text, paid=paid):
        return number
    raise Refusal("“{value}” is not an invoice number, such as 202602-000001.", value=excerpt(text))


def parse_reference(text: str) -> str:
    """Parse a reference, refusing one that a spreadsheet has shortened: a known one would look new."""
    if re.fullmatch(r"\d(\.\d+)?e\+\d+", plain(text)):
        raise Refusal(
            "“{value}” has lost digits in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(text),
        )
    return parse_text(text, max_length=100)


def parse_yen(text: str, *, minimum: int = -LARGEST_PAYMENT) -> int:
    return parse_int(text, unit="円", minimum=minimum, maximum=LARGEST_PAYMENT)


def both_in_and_out() -> Refusal:
    return Refusal("The row has money both in and out. Give each a row of its own.")


def check_currency(row: Row) -> None:
    """Refuse a row whose currency or unit is not the yen."""
    row.get("currency", _parse_currency)
    if re.search(_NOT_YEN, plain(row.text("unit"))):
        row.refuse("unit", _not_yen(row.text("unit")))


def check_unit(table: Table, column: str) -> None:
    """Refuse the file if a column's heading gives another currency or unit."""
    if re.search(_NOT_YEN, table.unit(column)):
        raise table.problems.fatal(
            _not_yen(table.unit(column)), row=table.heading_row, column=table.heading(column)
        )


def check_headings(table: Table, *columns: str) -> None:
    """Refuse the file if a bracket or the unit row gives one of these columns another meaning."""
    for column in columns:
        if column in table and _BRACKET.search(table.unit(column)):
            cause = Refusal(
                "“{value}” changes what this column means. Give the yen that were paid, "
                "and the day of payment in Japan.",
                value=excerpt(table.unit(column)),
            )
            raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(column))


def check_titles(table: Table, *, known_to_be_paid: bool) -> None:
    """Add a problem for each title or footnote that gives another unit, or doubts that the rows were paid.

    Call it once the rows have been read.
    """
    for number, text in table.notes().items():
        if re.search(_NOT_YEN, plain(text)):
            table.problems.add(_not_yen(text), row=number)
        elif not known_to_be_paid and _TITLE.search(plain(text)):
            cause = Refusal(
                "“{value}” suggests that these rows are not payments received. "
                "If they are, delete this line.",
                value=excerpt(text),
            )
            table.problems.add(cause, row=number)


def _parse_currency(text: str) -> None:
    if plain(text) not in _YEN:
        raise _not_yen(text)


def _not_yen(text: str) -> Refusal:
    return Refusal("“{value}” gives another currency or unit. Amounts must be in yen.", value=excerpt(text))
