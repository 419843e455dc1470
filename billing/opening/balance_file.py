"""Reading a file of opening balances, each row by itself."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from billing.contracts import columns as contracts
from billing.invoicing.numbers import number_key
from billing.receivables.importing import cells
from billing.receivables.points import LARGEST_ADJUSTMENT
from common.errors import Refusal
from common.tables import Row, Shape, Table
from common.values import is_blank, parse_date, parse_int, plain

MOST_ROWS = 500_000
# It is there to catch a wrong year.
FURTHEST_DUE = timedelta(366)
TEMPLATE = ["contract_id", "reference", "due_on", "amount", "points"]
SHAPE = Shape(
    columns={
        "contract_id": contracts.SHAPE.columns["contract_id"],
        "reference": [
            "ref",
            "invoice",
            "旧請求書番号",
            *cells.INVOICE_HEADINGS,
            "参照番号",
            "伝票番号",
            "整理番号",
        ],
        "due_on": [
            "due",
            "due_date",
            "支払期限",
            "お支払期限",
            "支払期日",
            "支払期限日",
            "期日",
            "期限",
            "入金期限",
        ],
        "amount": [
            "balance",
            "outstanding",
            "残高",
            "未収金額",
            "未収額",
            "未収残高",
            "未払金額",
            "繰越残高",
            "金額",
        ],
        "points": [
            "未付与ポイント",
            "未送信ポイント",
            "ポイント",
            "ポイント数",
            "ポイント残高",
            "nanacoポイント",
        ],
        **cells.CURRENCY_COLUMNS,
    },
    required=["contract_id", "amount"],
    quantities=["amount", "points"],
)


@dataclass(frozen=True, slots=True)
class Balance:
    """A row of the file: a debt, or credit if `amount` is negative, and points that were not yet sent."""

    row: int
    contract_code: str
    reference: str
    due_on: date | None
    amount: int
    points: int

    @property
    def identity(self) -> tuple[str, str]:
        return self.contract_code, number_key(self.reference)


def read_balances(table: Table, today: date) -> list[Balance]:
    """Read the rows that are sound, and record the others' problems. A row of zeros is left out."""
    cells.check_unit(table, "amount")
    balances, first_rows = [], dict[tuple[str, str], int]()
    for count, row in enumerate(table, 1):
        if count > MOST_ROWS:
            cause = Refusal("A file holds up to {limit:,} balances. Split it.", limit=MOST_ROWS)
            raise table.problems.fatal(cause, row=row.number)
        if balance := _read_row(row, today):
            if (first := first_rows.setdefault(balance.identity, row.number)) == row.number:
                balances.append(balance)
            else:
                cause = Refusal(
                    "Row {row} has the same contract and reference. Add the two up, or give each its own.",
                    row=first,
                )
                row.refuse("reference", cause)
    cells.check_titles(table, known_to_be_paid=True)
    return balances


def _read_row(row: Row, today: date) -> Balance | None:
    cells.check_currency(row)
    code = row.require("contract_id", contracts.PARSERS["contract_id"])
    points = row.get("points", _parse_points)
    # A blank is no zero, except in a row that only carries points.
    only_points = (points or not row.ok) and is_blank(row.text("due_on"))
    amount = (row.get if only_points else row.require)("amount", _parse_amount) or 0
    # Only a debt is chased and paid, and so needs a name and a day.
    read = row.require if amount > 0 else row.get
    reference, due_on = read("reference", cells.parse_reference), read("due_on", parse_date)
    if due_on and due_on > today + FURTHEST_DUE:
        row.refuse("due_on", Refusal("{day} is more than a year ahead.", day=due_on))
    if not (row.ok and code and (amount or points)):
        return None
    reference = reference or f"{'CREDIT' if amount else 'POINTS'}-{code}"
    return Balance(row.number, code, reference, due_on, amount, points or 0)


def _parse_amount(text: str) -> int:
    """Parse yen, where accountants' brackets are a minus."""
    bracketed = re.fullmatch(r"[¥\\]? ?\(([^-▲△].*)\)円?", plain(text))
    return -cells.parse_yen(bracketed[1]) if bracketed else cells.parse_yen(text)


def _parse_points(text: str) -> int:
    return parse_int(text, unit="pt", minimum=0, maximum=LARGEST_ADJUSTMENT)
