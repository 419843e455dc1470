"""What was open at the end of a day, by how long it had been overdue."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Case, Count, Q, QuerySet, Sum, When
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Customer
from billing.receivables.models import Receivable
from billing.receivables.open_items import awaiting_debits, open_items

BUCKETS = {
    "not_due": _("Not overdue"),
    "1_30": _("1–30 days overdue"),
    "31_60": _("31–60 days overdue"),
    "61_90": _("61–90 days overdue"),
    "over_90": _("Over 90 days overdue"),
}
# The most days overdue in each bucket but the last.
_LIMITS = (0, 30, 60, 90)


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


def open_by_age(today: date) -> dict[str, tuple[int, int]]:
    """The yen and the number of invoices that are open now in each of `BUCKETS`, without credit."""
    rows = _bucketed(today).values_list("bucket").annotate(Sum("outstanding"), Count("pk"))
    found = {place: (yen, count) for place, yen, count in rows}
    return {key: found.get(place, (0, 0)) for place, key in enumerate(BUCKETS)}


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


def _bucketed(today: date) -> QuerySet[Any]:
    """What is unpaid now, with its bucket's place."""
    awaited = awaiting_debits(today).filter(outstanding__gt=0, due_on__lt=today)
    by_age = (When(due_on__gte=today - timedelta(days), then=place) for place, days in enumerate(_LIMITS))
    bucket = Case(When(pk__in=awaited.values("pk"), then=0), *by_age, default=len(_LIMITS))
    return Receivable.objects.unpaid().annotate(bucket=bucket)
