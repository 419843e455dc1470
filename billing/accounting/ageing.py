"""What was open at the end of a day, by how long it had been overdue."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Case, Count, Q, QuerySet, Sum, When
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.models import Customer
from billing.receivables.aging import awaiting_debits, open_items
from billing.receivables.models import LedgerEntry, Receivable

BUCKETS = {
    "not_due": _("Not overdue"),
    "1_30": _("1–30 days overdue"),
    "31_60": _("31–60 days overdue"),
    "61_90": _("61–90 days overdue"),
    "over_90": _("Over 90 days overdue"),
}
# The most days overdue in each bucket but the last.
_LIMITS = (0, 30, 60, 90)


class Bucket(NamedTuple):
    key: str
    label: StrOrPromise
    yen: int
    invoices: int


class CustomerAgeing(NamedTuple):
    """One customer's yen in each of `BUCKETS`, and their credit."""

    customer_id: str
    name: str
    buckets: list[int]
    credit: int

    @property
    def overdue(self) -> int:
        return sum(self.buckets[1:])

    @property
    def balance(self) -> int:
        return sum(self.buckets) - self.credit


def ageing(as_of: date) -> list[Bucket]:
    """The open invoices in each bucket, without credit. It is one sum, unless entries follow that day."""
    yen, invoices = [0] * len(BUCKETS), [0] * len(BUCKETS)
    for place, amount, count in _by_bucket(as_of):
        yen[place] += amount
        invoices[place] += count
    return [Bucket(*named, *figures) for named, *figures in zip(BUCKETS.items(), yen, invoices, strict=True)]


def in_bucket(key: str, today: date) -> QuerySet[Receivable]:
    """The invoices that are open now in one of `BUCKETS`."""
    return _bucketed(today).filter(Q(bucket=list(BUCKETS).index(key)))


def ageing_by_customer(as_of: date) -> Iterator[CustomerAgeing]:
    """Every customer who had anything open or in credit, by ID."""
    names = dict(Customer.objects.values_list("code", "name"))
    for code, items in groupby(open_items(as_of), key=lambda item: item.customer_id):
        buckets, credit = [0] * len(BUCKETS), 0
        for item in items:
            if item.invoice:
                buckets[bisect_left(_LIMITS, item.days_overdue)] += item.outstanding
            else:
                credit -= item.outstanding
        yield CustomerAgeing(code, names.get(code, ""), buckets, credit)


def _by_bucket(as_of: date) -> Iterator[tuple[int, int, int]]:
    """Rows of a bucket's place, yen and a count of invoices."""
    if LedgerEntry.objects.filter(day__gt=as_of).exists():
        items = (item for item in open_items(as_of) if item.invoice)
        yield from ((bisect_left(_LIMITS, item.days_overdue), item.outstanding, 1) for item in items)
        return
    rows = _bucketed(as_of).values_list("bucket")
    yield from rows.annotate(Sum("outstanding"), Count("pk"))


def _bucketed(as_of: date) -> QuerySet[Any]:
    """What is unpaid now, with its bucket's place."""
    awaited = awaiting_debits(as_of).filter(outstanding__gt=0, due_on__lt=as_of)
    by_age = (When(due_on__gte=as_of - timedelta(days), then=place) for place, days in enumerate(_LIMITS))
    bucket = Case(When(pk__in=awaited.values("pk"), then=0), *by_age, default=len(_LIMITS))
    return Receivable.objects.unpaid().annotate(bucket=bucket)
