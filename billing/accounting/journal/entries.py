"""A month's journal entries: one for each day, kind of event and tax rate, and another for its undoing."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import F, Sum
from django.db.models.functions import Sign
from django.db.models.lookups import IsNull
from pydantic_core import from_json

from billing.accounting.booking import BookedMonth
from billing.accounting.journal.write_offs import written_off
from billing.accounting.roll_forward import PAYMENTS, REFUNDS
from billing.accounting.sales import BookedBill
from billing.invoicing.models import Invoice
from billing.receivables.models import HoldingEntry
from common.db import filter_in_batches
from common.errors import Refusal


class Event(NamedTuple):
    """The accounts of an event, as fields of `JournalNames`, and its 摘要 each way round."""

    debit: str
    credit: str
    memo: str
    undoing: str


# Closed months store these keys.
EVENTS = {
    "sale": Event("receivables", "sales", "電気料金", "電気料金の取消・返還"),
    "late_interest": Event("receivables", "late_interest", "延滞利息", "延滞利息の取消"),
    "outside_tax": Event("receivables", "other_income", "消費税対象外の請求", "消費税対象外の取消・値引き"),
    "direct_debit": Event("bank", "receivables", "入金 口座振替", "入金の取消"),
    "bank_transfer": Event("bank", "receivables", "入金 銀行振込", "入金の取消"),
    "shop": Event("bank", "receivables", "入金 コンビニ", "入金の取消"),
    "payment": Event("bank", "receivables", "入金", "入金の取消"),
    "held": Event("bank", "holding", "不明入金", "不明入金の返金・取消"),
    "not_a_customers": Event("holding", "bank", "電気料金以外の入金を除外", "除外の取消"),
    "matched": Event("holding", "receivables", "不明入金の消込", "消込の取消"),
    "refund": Event("receivables", "bank", "返金", "返金の取消"),
    "bad_debt": Event("bad_debt", "receivables", "貸倒れ", "貸倒れの取消・回収"),
    "bad_debt_outside": Event("bad_debt", "receivables", "貸倒れ 消費税対象外", "貸倒れの取消・回収"),
    "old_bad_debt": Event(
        "bad_debt", "receivables", "移行残高の貸倒れ 税額は要確認", "移行残高の貸倒れの取消・回収"
    ),
    "bank_fee": Event("bank_fee", "receivables", "振込手数料の差引き", "振込手数料の取消"),
}
_BY_METHOD = {"direct_debit", "bank_transfer", "shop"}


class Entry(NamedTuple):
    """`yen` is negative where it undoes the event, and contains `tax`. Outside tax, there is no percent."""

    day: date
    event: str
    yen: int
    tax: int = 0
    tax_percent: int | None = None

    @property
    def accounts(self) -> tuple[str, str]:
        """The debit and the credit. They change places, so that no amount is written as negative."""
        event = EVENTS[self.event]
        return (event.debit, event.credit) if self.yen > 0 else (event.credit, event.debit)

    def memo(self, month: date) -> str:
        """Its 摘要 in that month's journal, with its own day if that lies in an earlier month."""
        event, day = EVENTS[self.event], self.day
        memo = event.memo if self.yen > 0 else event.undoing
        return f"{memo}（{day.year}年{day.month}月{day.day}日分）" if day < month else memo

    def stored(self) -> list[Any]:
        return [self.day.isoformat(), *self[1:]]

    @classmethod
    def from_stored(cls, row: list[Any]) -> "Entry":
        return cls(date.fromisoformat(row[0]), *row[1:])


def journal_entries(booked: BookedMonth, bills: Sequence[BookedBill]) -> list[Entry]:
    yen, tax = Counter[Any](), Counter[Any]()
    for entries in (_sales(bills), _money(booked), _write_offs(booked)):
        for entry in entries:
            key = (entry.day, entry.event, entry.yen < 0, entry.tax_percent)
            yen[key] += entry.yen
            tax[key] += entry.tax
    order = list(EVENTS)
    keys = sorted(yen, key=lambda key: (key[0], order.index(key[1]), key[2], key[3] or 0))
    return [Entry(key[0], key[1], yen[key], tax[key], key[3]) for key in keys if yen[key]]


def debited(entries: Sequence[Entry], account: str) -> int:
    """An account's debits less its credits."""
    return sum(
        abs(each.yen) * ((each.accounts[0] == account) - (each.accounts[1] == account)) for each in entries
    )


def _sales(bills: Sequence[BookedBill]) -> Iterator[Entry]:
    for bill in bills:
        yield Entry(bill.day, "sale", bill.sign * bill.total, bill.sign * bill.figures.tax, bill.tax_percent)
        for event in ("late_interest", "outside_tax"):
            if yen := getattr(bill.figures, event):
                yield Entry(bill.day, event, bill.sign * yen)


def _money(booked: BookedMonth) -> Iterator[Entry]:
    """Payments, refunds and held money. What was held reaches the bank once, on coming in."""
    entries = booked.entries().filter(kind__in=PAYMENTS + REFUNDS)
    grouped = entries.values_list("day", "kind", "method", IsNull(F("holding_entry"), False))
    for day, kind, method, was_held, yen in grouped.annotate(Sum("amount")):
        if kind in REFUNDS:
            yield Entry(day, "refund", yen)
        else:
            yield Entry(day, "matched" if was_held else method if method in _BY_METHOD else "payment", -yen)
    held = booked.holding_entries().filter(ledger_entry=None).values_list("day", "kind", Sign("amount"))
    for day, kind, _, yen in held.annotate(Sum("amount")):
        yield (
            Entry(day, "not_a_customers", -yen)
            if kind == HoldingEntry.Kind.OTHER
            else Entry(day, "held", yen)
        )


def _write_offs(booked: BookedMonth) -> Iterator[Entry]:
    found = list(written_off(booked))
    taxed, percents = {each.invoice for each in found if each.invoice}, dict[int | None, int]()
    for pk, number, bill in filter_in_batches(
        Invoice.objects.values_list("pk", "number", "bill_json"), "pk", taxed
    ):
        try:
            percents[pk] = from_json(bill)["tax_percent"]
        except (ValueError, LookupError, TypeError) as error:
            raise Refusal("Invoice {number} cannot be read. Check the records.", number=number) from error
    return (Entry(each.day, each.event, each.yen, each.tax, percents.get(each.invoice)) for each in found)
