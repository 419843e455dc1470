"""Parting a month's write-offs into bank fees, bad debt that contains tax, and bad debt that has none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from billing.accounting.booking import BookedMonth
from billing.accounting.roll_forward import WRITE_OFFS
from billing.invoicing.models import Invoice
from billing.receivables.ledger import Kind
from billing.receivables.models import LedgerEntry
from common.db import filter_in_batches


class WrittenOff(NamedTuple):
    """Yen written off, or brought back if negative. `event` is a key of `entries.EVENTS`."""

    day: date
    event: str
    yen: int
    tax: int = 0
    invoice: int | None = None


@dataclass
class _Standing:
    """What stands written off on one bill and its corrections."""

    fee: int = 0
    taxable: int = 0
    tax: int = 0
    outside: int = 0
    fee_recovered: int = 0

    def recover(self, yen: int) -> int:
        """Take the fee's share of a recovery, or of its undoing if negative, and return the bad debt's."""
        bad_debt = self.taxable + self.outside
        if yen > 0:
            share = max(min(yen - bad_debt, self.fee), 0)
        else:
            share = -max(min(-yen + min(bad_debt, 0), self.fee_recovered), 0)
        self.fee -= share
        self.fee_recovered += share
        return yen - share

    def change_bad_debt(self, yen: int, *, amount_due: int, total: int, tax: int) -> None:
        """Write off what is outside tax first, and recover it last, since money covers the total first."""
        if yen > 0:
            taxable = max(yen - max(amount_due - total - self.outside, -self.outside, 0), 0) if tax > 0 else 0
            self.tax += min(taxable, total) * tax // total if taxable else 0
        else:
            taxable = -min(-yen, self.taxable)
            self.tax -= self.tax * -taxable // self.taxable if taxable else 0
        self.taxable += taxable
        self.outside += yen - taxable


def written_off(booked: BookedMonth) -> Iterator[WrittenOff]:
    """Replay each bill's write-offs, so that a reversal or recovery gives back the tax in them."""
    in_month = dict(booked.entries().filter(kind__in=WRITE_OFFS).values_list("pk", "customer"))
    customers = set(in_month.values())
    corrections = Invoice.objects.exclude(replaces=None).values_list("pk", "replaces")
    replaces = dict(filter_in_batches(corrections, "customer", customers))
    columns = (f"invoice__{name}" for name in ("kind", "amount_due", "total", "tax"))
    entries = LedgerEntry.objects.filter(kind__in=WRITE_OFFS).order_by("pk")
    history = entries.values_list("pk", "day", "kind", "reverses__kind", "amount", "invoice", *columns)
    bills = defaultdict[int, _Standing](_Standing)
    # Netted by the day, as reversing what was recovered takes two entries that partly cancel.
    tax_free = Counter[tuple[date, str, int]]()
    for row in filter_in_batches(history, "customer", customers):
        pk, day, kind, reversed_kind, amount, invoice, invoice_kind, amount_due, total, tax = row
        first = invoice
        while first in replaces:
            first = replaces[first]
        now = bills[first]
        before = _Standing(**vars(now))
        if Kind.BANK_FEE in (kind, reversed_kind):
            now.fee -= amount
        else:
            lapsed = now.recover(amount) if kind == Kind.RECOVERY else amount
            now.change_bad_debt(-lapsed, amount_due=amount_due, total=total, tax=tax)
        if pk in in_month:
            outside = "old_bad_debt" if invoice_kind == Invoice.Kind.OPENING else "bad_debt_outside"
            tax_free[day, outside, first] += now.outside - before.outside
            tax_free[day, "bank_fee", first] += now.fee - before.fee
            if yen := now.taxable - before.taxable:
                yield WrittenOff(day, "bad_debt", yen, now.tax - before.tax, invoice)
    yield from (WrittenOff(day, event, yen) for (day, event, _), yen in tax_free.items())
