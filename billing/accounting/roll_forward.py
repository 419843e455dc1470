"""How receivables moved in a month, summed from the ledger."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Q, Sum

from billing.accounting.booking import BookedMonth, Books, Cutoff
from billing.accounting.models import ClosedMonth
from billing.invoicing.models import Invoice
from billing.receivables.ledger import Kind
from billing.receivables.models import LedgerEntry
from common.months import month_of, months_through

BILLS = (Kind.INVOICE, Kind.CANCELLATION)
PAYMENTS = (Kind.PAYMENT, Kind.REVERSAL)
REFUNDS = (Kind.REFUND, Kind.REFUND_REVERSAL)
WRITE_OFFS = (*LedgerEntry.WRITE_OFFS, Kind.WRITE_OFF_REVERSAL, Kind.RECOVERY)
IMPORTED = Q(kind__in=BILLS, invoice__kind=Invoice.Kind.OPENING)
BILLED = Q(kind__in=BILLS) & ~Q(invoice__kind=Invoice.Kind.OPENING)


@dataclass(frozen=True)
class RollForward:
    """A month's receivables in yen, net of credit. Whatever undoes an entry nets in that entry's line."""

    brought_forward: int
    imported: int
    billed: int
    paid: int
    refunded: int
    written_off: int

    @property
    def opening(self) -> int:
        return self.brought_forward + self.imported

    @property
    def closing(self) -> int:
        return self.opening + self.billed - self.paid + self.refunded - self.written_off


class MonthTotals(NamedTuple):
    month: date
    billed: int
    collected: int


def balance_at(cutoff: Cutoff) -> int:
    """What all customers owed at the cutoff, less their credit."""
    return int(LedgerEntry.objects.filter(cutoff.entries()).aggregate(yen=Sum("amount", default=0))["yen"])


def roll_forward(booked: BookedMonth) -> RollForward:
    return RollForward(
        brought_forward=balance_at(booked.start),
        **booked.entries().aggregate(
            imported=_yen(IMPORTED),
            billed=_yen(BILLED),
            paid=-_yen(Q(kind__in=PAYMENTS)),
            refunded=_yen(Q(kind__in=REFUNDS)),
            written_off=-_yen(Q(kind__in=WRITE_OFFS)),
        ),
    )


def billed_and_collected(first: date, last: date) -> list[MonthTotals]:
    """The report's `billed` and `paid` for each of these months. Closed months cost next to nothing."""
    books, billed, paid = Books(), Counter[date](), Counter[date]()
    closed = ClosedMonth.objects.filter(month__range=(first, last), month__in=books.closed)
    for month, *figures in closed.values_list(
        "month", "report__roll_forward__billed", "report__roll_forward__paid"
    ):
        billed[month], paid[month] = figures
    first_open = books.first_open or date.min
    if last >= first_open:
        span = BookedMonth(last, books.month(max(first, first_open)).start, books.month(last).end)
        days = span.entries().values_list("day").annotate(a=_yen(BILLED), b=_yen(Q(kind__in=PAYMENTS)))
        for day, bills, payments in days:
            month = max(month_of(day), first_open)
            billed[month] += bills
            paid[month] -= payments
    return [MonthTotals(month, billed[month], paid[month]) for month in months_through(first, last)]


def _yen(entries: Q) -> Sum:
    return Sum("amount", filter=entries, default=0)
