"""Reading a bank's statement, as CSV or a workbook, into deposits."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import groupby

from billing.invoicing.numbers import invoice_numbers_in
from billing.receivables.importing import cells, list_columns
from billing.receivables.importing.deposits import (
    Deposit,
    payer_name,
    tells_of_a_lump_sum,
    tells_of_cancelling,
)
from billing.receivables.importing.incoming import Incoming
from billing.receivables.importing.status_columns import StatusColumns
from billing.receivables.importing.statuses import Status
from common.errors import Refusal, excerpt
from common.tables import Row, Shape, Table
from common.values import parse_day, parse_text, plain

_DAYS = {
    "booked_on": "取引日 お取引日 勘定日 入出金日 取扱日 お取扱日 取引日付 取扱日付 取引年月日 取引日時",
    "date": "日付 年月日",
    "paid_on": "入金日 振込日",
    "year": "操作日(年) 取引日(年)",
}
_AMOUNTS = {
    "deposit": "deposits credit 入金 入金額 入金金額 受入金額 預入金額 預入額 お預入れ "
    "お預入れ額 お預入金額 お預入れ金額 お預け入れ額 "
    "預かり金額 預り金額 お預り金額 お預かり金額 お預り額 お預り",
    "withdrawal": "withdrawals debit 出金 出金額 出金金額 払出金額 引出金額 引出額 お引出し "
    "お引出し額 お引出金額 お引出し金額 お引き出し額 "
    "支払金額 支払い金額 お支払金額 お支払い金額 お支払額 お支払い",
    "signed": "入出金 入出金額 入出金金額",
    "amount": "取引金額 お取引金額 金額 振込金額",
}
# The payer's name is in the first of these that is filled in.
_TEXTS = {
    "payer": "振込依頼人名 振込依頼人 依頼人名 振込人名 振込名義 振込人名義 送金人名 送金人名等",
    "detail": "摘要内容 詳細2 入出金先内容 入出金内容",
    "party": "入出金先 相手先 取引先 お取引先",
    "summary": "摘要",
    "description": "内容 取引内容 お取引内容 お取り扱い内容 お取扱内容 取扱内容 詳細1",
}
_OTHERS = {
    "month": "操作日(月) 取引日(月)",
    "day_of_month": "操作日(日) 取引日(日)",
    "account": "照会口座 口座番号",
    "payer_code": "振込依頼人番号 振込依頼人コード 依頼人コード",
    "edi": "EDI情報 EDI情報等",
    "memo": "メモ",
    "remarks": "備考",
    "balance": "残高 差引残高 取引後残高 現在(貸付)高",
}
_RANGES_SHOWN = 50


def _is_a_statement(headings: Sequence[str]) -> bool:
    """Whether headings are a statement's. Those that a list can have too are read as a list's."""
    found = set(map(SHAPE.column_of, headings))
    if found.isdisjoint(_DAYS):
        return False
    if found.isdisjoint(_TEXTS):
        # So that it is refused for what it lacks as a statement.
        return {"deposit", "withdrawal", "balance"} <= found and bool(list_columns.SHAPE.lacks(headings))
    if {"deposit", "withdrawal"} <= found or ("signed" in found and "amount" not in found):
        return True
    is_from_a_bank = not found.isdisjoint(["booked_on", "payer", "balance"])
    has_amounts = not found.isdisjoint(["deposit", "amount"])
    return is_from_a_bank and has_amounts and bool(list_columns.SHAPE.lacks(headings))


SHAPE: Shape = Shape(
    columns={name: headings.split() for name, headings in (_DAYS | _AMOUNTS | _TEXTS | _OTHERS).items()}
    | {"invoice": cells.INVOICE_HEADINGS, **cells.CURRENCY_COLUMNS},
    accepts=_is_a_statement,
    quantities=list(_AMOUNTS),
)


def read_deposits(table: Table, incoming: Incoming) -> list[Deposit]:
    """Read a statement's deposits and cancellations, and count and name its other rows."""
    day_column, amount_column = _choose_columns(table)
    statuses = StatusColumns(table, may_be_blank=amount_column != "amount")
    statuses.watch("memo")
    statuses.watch("remarks")
    account, deposits, withdrawals = _account_in_titles(table), [], []
    for row in table:
        yen, paid_out = _read_amount(row, amount_column)
        if not row.ok:
            continue
        if not yen:
            incoming.pass_over(Refusal("The row has no amount, so it is left out."), row=row.number)
            continue
        stated = statuses.read(row, paid_out=paid_out)
        words = " ".join(map(row.text, _TEXTS))
        cancels = stated.status >= Status.CANCELLED or yen < 0 or tells_of_cancelling(words)
        if cancels or stated.status.is_paid:
            is_lump_sum = stated.status == Status.DEBITED or any(
                tells_of_a_lump_sum(row.text(column)) for column in _TEXTS
            )
            if deposit := _read_deposit(row, day_column, account, abs(yen), cancels, is_lump_sum):
                deposits.append(deposit)
        elif stated.status == Status.PAID_OUT:
            withdrawals.append(row.number)
        else:
            incoming.pass_over_status(stated, row=row.number)
    cells.check_titles(table, known_to_be_paid="balance" in table)
    tell_of_withdrawals(withdrawals, incoming)
    return deposits


def tell_of_withdrawals(rows: Sequence[int], incoming: Incoming) -> None:
    if rows:
        incoming.not_payments += len(rows)
        incoming.tell(Refusal("Withdrawals are passed over, in these rows: {rows}.", rows=_ranges(rows)))


def _choose_columns(table: Table) -> tuple[str, str]:
    """The columns of the day and of the money that came in. Their rivals count as not read."""
    if not any(column in table for column in _TEXTS):
        cause = Refusal("No column has the payer's name. Head it 振込依頼人名 or 摘要.")
        raise table.problems.fatal(cause, row=table.heading_row)
    day, *other_days = (column for column in _DAYS if column in table)
    amount, *other_amounts = (column for column in ("deposit", "amount", "signed") if column in table)
    for column in (*other_days, *other_amounts, "balance"):
        if column in table:
            table.ignore(column)
    cells.check_headings(table, day, amount)
    return day, amount


def _read_amount(row: Row, column: str) -> tuple[int, bool]:
    """A row's yen, and whether they went out. Only a deposit that is taken back is negative."""
    yen, out = row.get(column, cells.parse_yen) or 0, row.get("withdrawal", cells.parse_yen)
    if yen and out:
        row.refuse("withdrawal", cells.both_in_and_out())
    if out or (yen < 0 and column != "deposit"):
        return abs(out or yen), True
    return yen, False


def _read_deposit(
    row: Row, day_column: str, account: str, amount: int, cancels: bool, is_lump_sum: bool
) -> Deposit | None:
    cells.check_currency(row)
    day = _read_day(row, day_column)
    texts = [text for column in _TEXTS if (text := row.get(column, parse_text, max_length=500))]
    notes = f"{row.text('memo')} / {row.text('remarks')}"
    payer_code, edi, invoice = (
        row.get(column, parse_text) or "" for column in ("payer_code", "edi", "invoice")
    )
    if not (day and row.ok):
        return None
    return Deposit(
        row=row.number,
        account=_account_number(row.text("account")) or account,
        day=day,
        amount=amount,
        name=payer_name(texts[0]) if texts else "",
        payer_code=" / ".join(filter(None, [payer_code, *invoice_numbers_in(" / ".join(texts[1:]))])),
        edi=edi,
        invoice=invoice or " / ".join(invoice_numbers_in(notes)),
        cancels=cancels,
        is_lump_sum=is_lump_sum,
    )


def _read_day(row: Row, column: str) -> date | None:
    if column != "year":
        return row.require(column, parse_bank_day)
    rest = f"/{plain(row.text('month'))}/{plain(row.text('day_of_month'))}"
    return row.require(column, lambda year: parse_day(plain(year) + rest))


def parse_bank_day(text: str) -> date:
    """Parse a day, which may be Zengin's YYMMDD in the Reiwa era. A spreadsheet makes 081221 into 81221.

    Excel's own numbers for the days of 2013 to 2036 never look like that.
    """
    if match := re.fullmatch(r"(\d?\d)(0[1-9]|1[0-2])([0-3]\d)(\.0)?", plain(text)):
        try:
            return parse_day(f"R{match[1]}.{match[2]}.{match[3]}")
        except Refusal:
            raise Refusal("“{value}” is not in the calendar.", value=excerpt(text)) from None
    return parse_day(text)


def _account_in_titles(table: Table) -> str:
    for number, text in table.notes().items():
        if match := re.search(r"口座番号\D{0,10}(\d[\d-]*)", plain(text)):
            table.use_row(number)
            return _account_number(match[1])
    return ""


def _account_number(text: str) -> str:
    """The number in words such as "本店(001) 普通 0012345", without the zeros that a spreadsheet drops."""
    numbers = re.findall(r"\d+", plain(text).removesuffix(".0"), re.ASCII)
    return max(reversed(numbers), key=len, default="").lstrip("0")[-20:]


def _ranges(rows: Sequence[int]) -> str:
    """Rising numbers as "2, 5–7"."""
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    shown = [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RANGES_SHOWN]]
    return ", ".join(shown) + (" …" if len(runs) > _RANGES_SHOWN else "")
