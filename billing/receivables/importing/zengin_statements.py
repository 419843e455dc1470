"""Reading Zengin's transfer notice (振込入金通知, type 01) and statement (入出金取引明細, type 03).

Fields are given by their first and last byte, counted from 1 as in the standard.
"""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any

from billing.receivables.debits import zengin
from billing.receivables.importing.bank_tables import parse_bank_day, tell_of_withdrawals
from billing.receivables.importing.deposits import (
    Deposit,
    payer_name,
    tells_of_a_lump_sum,
    tells_of_cancelling,
)
from billing.receivables.importing.incoming import Incoming
from billing.receivables.payments import LARGEST_PAYMENT
from common.errors import Refusal, excerpt

RECORD_BYTES = 200
NOTICE, STATEMENT = "01", "03"
_DEBIT_PROCEEDS, _CORRECTION = "14", "19"
_parse_day = lru_cache(parse_bank_day)


@dataclass(frozen=True, slots=True)
class _Record:
    row: int
    content: bytes

    def text(self, first: int, last: int) -> str:
        return self.content[first - 1 : last].decode(zengin.ENCODING, "replace").strip()

    def number(self, first: int, last: int, *, may_be_blank: bool = False) -> int:
        text = self.text(first, last)
        return 0 if may_be_blank and not text else int(self.code(first, last, r"\d+"))

    def code(self, first: int, last: int, pattern: str) -> str:
        if not re.fullmatch(pattern, text := self.text(first, last), re.ASCII):
            raise Refusal(
                "Bytes {first}–{last} hold “{value}”, which the Zengin layout does not allow there.",
                first=first,
                last=last,
                value=excerpt(text),
            )
        return text

    def day(self, first: int) -> date:
        return _parse_day(self.code(first, first + 5, r"\d\d(0[1-9]|1[0-2])[0-3]\d"))

    def words(self, first: int, last: int) -> str:
        text = self.text(first, last)
        if not text.replace("\u3000", " ").isprintable() or "\ufffd" in text:
            raise Refusal("Bytes {first}–{last} hold something that is not text.", first=first, last=last)
        return text


@dataclass(frozen=True, slots=True)
class _Entry:
    """A data record. The trailer counts apart those that are `second`: cancellations, or money out."""

    deposit: Deposit
    second: bool


def is_statement(text: str) -> bool:
    """Whether a Zengin file is of one of these two types."""
    return text.lstrip()[1:3] in (NOTICE, STATEMENT)


def read_deposits(text: str, incoming: Incoming) -> list[Deposit]:
    """The deposits and cancellations. Raises `BadFile` unless the file agrees with its trailers."""
    entries: list[_Entry] = []
    group, kind, account = list[_Entry](), "", ""
    for row, content in zengin.records_in_order(text, RECORD_BYTES, incoming.problems):
        record = _Record(row, content)
        try:
            if content.startswith(b"1"):
                group, kind = [], record.code(2, 3, f"{NOTICE}|{STATEMENT}")
                account = (record.words(61, 67) if kind == NOTICE else record.words(64, 73)).lstrip("0")
            elif content.startswith(b"2"):
                group.append((_read_notice if kind == NOTICE else _read_statement)(record, account))
            elif content.startswith(b"8"):
                _check_trailer(record, kind, group)
                entries += group
        except Refusal as refusal:
            raise incoming.problems.fatal(refusal, row=row) from refusal
    deposits, withdrawals = [], []
    for deposit, second in ((each.deposit, each.second) for each in entries):
        if not deposit.amount:
            incoming.pass_over(Refusal("The row has no amount, so it is left out."), row=deposit.row)
        elif second and not deposit.cancels:
            withdrawals.append(deposit.row)
        else:
            deposits.append(deposit)
    tell_of_withdrawals(withdrawals, incoming)
    return deposits


def _read_notice(record: _Record, account: str) -> _Entry:
    yen, edi = record.number(20, 29), (129, 148)
    if not yen:
        # The layout for sums of eleven digits or more, in which the EDI moves back.
        yen, edi = record.number(129, 140, may_be_blank=True), (153, 172)
    cancels = record.code(128, 128, "[01]?") == "1"
    details = {"payer_code": record.words(40, 49), "edi": record.words(*edi), "cancels": cancels}
    return _Entry(_deposit(record, account, record.day(8), yen, record.words(50, 97), **details), cancels)


def _read_statement(record: _Record, account: str) -> _Entry:
    is_out, kind = record.code(22, 22, "[12]") == "2", record.code(23, 24, r"(\d\d)?")
    name, note = record.words(82, 129), record.words(160, 179)
    details = {"payer_code": record.words(72, 81), "edi": record.words(180, 199)}
    deposit = _deposit(record, account, record.day(10), record.number(25, 36), name or note, **details)
    undoes = kind == _CORRECTION or tells_of_cancelling(note)
    is_lump_sum = kind == _DEBIT_PROCEEDS or deposit.is_lump_sum or tells_of_a_lump_sum(note)
    return _Entry(replace(deposit, cancels=is_out and undoes, is_lump_sum=is_lump_sum), is_out)


def _deposit(record: _Record, account: str, day: date, yen: int, name: str, **details: Any) -> Deposit:
    if yen > LARGEST_PAYMENT:
        raise Refusal("The amount must be from 1 to {limit:,} yen.", limit=LARGEST_PAYMENT)
    return Deposit(
        record.row, account, day, yen, payer_name(name), is_lump_sum=tells_of_a_lump_sum(name), **details
    )


def _check_trailer(record: _Record, kind: str, group: list[_Entry]) -> None:
    places = (
        [(2, 7), (8, 19), (20, 25), (26, 37)] if kind == NOTICE else [(2, 7), (8, 20), (21, 26), (27, 39)]
    )
    stated = [record.number(*place, may_be_blank=True) for place in places]
    first, second = ([each.deposit.amount for each in group if each.second == side] for side in (False, True))
    counted = [len(first), sum(first), len(second), sum(second)]
    # Some banks count the cancelled transfers in the first pair too.
    with_cancelled = [len(group), sum(first + second), *counted[2:]]
    if stated != counted and not (kind == NOTICE and stated == with_cancelled):
        raise Refusal(
            "The trailer's counts and amounts are {stated}, but the records come to {counted}.",
            stated=" / ".join(map(str, stated)),
            counted=" / ".join(map(str, counted)),
        )
