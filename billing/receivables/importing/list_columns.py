"""The columns of a list of payments, and which to read where several give a day or an amount."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from billing.receivables.importing.cells import CURRENCY_COLUMNS, INVOICE_HEADINGS, check_headings
from common.errors import Refusal
from common.tables import Shape, Table
from common.tables.headings import split_unit

TEMPLATE = ["invoice", "paid_on", "amount", "reference"]
# In order of preference. An agent's list has the customer's own day and yen beside those that it passed on.
_DAYS = {
    "collected_on": ["収納日", "収納日時", "収納年月日", "実入金日", "入金実績日"],
    "paid_on": ["payment_date", "paid_date", "入金日", "支払日", "お支払日", "振込日"],
    "paid_at": ["入金日時", "入金年月日", "支払日時", "振込日時", "払込日", "決済日", "決済日時"],
    "debit_on": ["振替日", "口座振替日", "引落日", "引き落とし日"],
    "date": ["日付"],
}
_AMOUNTS = {
    "collected": ["収納金額", "収納額", "実入金額", "入金実績額", "振替済金額", "振替済額"],
    "amount": ["paid_amount", "入金額", "入金金額", "支払額", "支払金額", "振込金額"],
    "debit_amount": ["振替金額", "振替額", "引落金額", "引落額"],
    "any_amount": ["金額"],
    "card_amount": ["決済金額", "決済額"],
    "slip_amount": ["払込金額", "払込額"],
}
_CHOICES = {"paid_on": _DAYS, "amount": _AMOUNTS}
# Under these a list may give what was billed or planned, beside a column of what happened.
_VAGUE = re.compile("金額|(決済|払込)金?額|日付|amount|date|(口座)?(振替|引き?落).*")
_HAPPENED = (
    "(?!.*(予定|見込|未|累計|合計|期限|期日|前回|due))"
    "(?=.*(入金|収納|支払|領収|受領|回収|着金|実|済|paid|received|actual))"
)
_ACTUAL = {
    "paid_on": re.compile(f"{_HAPPENED}.*(日時?|date)"),
    "amount": re.compile(f"{_HAPPENED}.*(額|amount)"),
}


class _ListShape(Shape):
    def lacks(self, headings: Sequence[str]) -> list[str]:
        found = set(map(self.column_of, headings))
        return [name for name in self.required if found.isdisjoint(_CHOICES.get(name, [name]))]


SHAPE = _ListShape(
    columns={
        "invoice": INVOICE_HEADINGS,
        **_DAYS,
        **_AMOUNTS,
        "reference": ["ref", "照会番号", "参照番号", "取引番号", "入金番号"],
        "paid_out": ["refund_amount", "返金額", "返金金額", "出金額", "出金金額"],
        "fee": ["fees", "手数料", "手数料額", "収納手数料", "収納代行手数料", "決済手数料", "振替手数料"],
        "bank_fee": ["振込手数料"],
        **CURRENCY_COLUMNS,
    },
    required=["invoice", "paid_on", "amount"],
    quantities=[*_AMOUNTS, "paid_out"],
)


class Chosen(NamedTuple):
    """The columns that hold a list's days and amounts."""

    day: str
    amount: str

    @property
    def may_be_a_request(self) -> bool:
        """Whether a request for direct debits would have the same headings."""
        return self.day == "debit_on" or self.amount == "debit_amount"


def choose_columns(table: Table) -> Chosen:
    """Pick the day and the amount, and count their rivals as not read. Raises `BadFile` if in doubt."""
    chosen = Chosen(_choose(table, "paid_on"), _choose(table, "amount"))
    check_headings(table, *chosen)
    return chosen


def _choose(table: Table, name: str) -> str:
    best, *rest = (column for column in _CHOICES[name] if column in table)
    for column in rest:
        table.ignore(column)
    if _VAGUE.fullmatch(split_unit(table.headings[table.positions[best]])[0]):
        for other in table.other_columns:
            if _ACTUAL[name].fullmatch(split_unit(table.headings[table.positions[other]])[0]):
                cause = Refusal(
                    "Either this or the column “{other}” may tell what was really paid. Keep only that one, "
                    "and head it “{name}”.",
                    other=table.heading(best),
                    name=name,
                )
                raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(other))
    return best
