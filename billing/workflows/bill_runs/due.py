"""Choosing the contracts that a run must look at. One in doubt is chosen, and its chunk finds the period."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from billing.contracts.models import Contract
from billing.invoicing.calendars import READING_REACH
from billing.invoicing.models import Hold, Invoice, VoidedPeriod
from billing.metering.models import PeriodTotal, ReadingDate
from billing.workflows.bill_runs.gaps import is_read_by
from common.db import filter_in_batches
from common.months import MONTH_END, add_months, day_in, month_of, months_through


class Chosen(NamedTuple):
    """The ids of the contracts to look at for a bill month, and how many others' periods are still open."""

    month: date
    ids: set[int]
    not_due: int = 0


def unbilled_in(contracts: QuerySet[Contract], month: date) -> Chosen:
    """The contracts that may need a bill for the month, whether or not its period has closed."""
    return Chosen(month, set(_ids(_unbilled(contracts, month))))


def due_by(contracts: QuerySet[Contract], today: date) -> Iterator[Chosen]:
    """For each bill month, the contracts that are held, or whose unbilled period may have closed."""
    irregular = _off_their_usual_day(contracts, today)
    earliest = contracts.aggregate(start=Min("start"))["start"] or today
    # A final bill can be due as much as two bill months ahead of the calendar.
    for month in months_through(add_months(earliest, -1), add_months(today, 2)):
        unbilled = _unbilled(contracts, month).filter(_held(month) | ~_outside_supply(month))
        if month < add_months(today, -1):
            yield Chosen(month, set(_ids(unbilled)))
            continue
        # The invoices on either side of a period fix its edges.
        previous, following = add_months(month, -1), add_months(month, 1)
        closed = _usually_closed(month, today) | Q(end__lte=today) | _billed(bill_month=following)
        opened = _billed(bill_month=previous, end__lte=today) | (
            _usually_closed(previous, today) & ~_billed(bill_month=previous)
        )
        ids = set(_ids(unbilled.filter(closed | _held(month))))
        ids.update(filter_in_batches(_ids(unbilled), "pk", irregular))
        yield Chosen(month, ids, len(set(_ids(unbilled.filter(opened, start__lte=today))) - ids))


def _unbilled(contracts: QuerySet[Contract], month: date) -> QuerySet[Contract]:
    supplied = Q(start__lt=add_months(month, 2)) & (Q(end=None) | Q(end__gt=add_months(month, -2)))
    ours = Q(first_bill_month=None) | Q(first_bill_month__lte=month)
    voided = Q(pk__in=VoidedPeriod.objects.filter(bill_month=month).values("contract"))
    return contracts.filter((supplied & ours & ~voided) | _held(month)).filter(~_billed(bill_month=month))


def _held(month: date) -> Q:
    """Contracts with a hold. Looking at one again clears a hold left from before its dates changed."""
    return Q(pk__in=Hold.objects.filter(bill_month=month).values("contract"))


def _billed(**invoice: object) -> Q:
    return Q(Exists(Invoice.objects.live().filter(contract=OuterRef("pk"), **invoice)))


def _outside_supply(month: date) -> Q:
    """Contracts whose first day is billed in a later month, or whose last in an earlier one."""
    return _billed(bill_month__gt=month, start=OuterRef("start")) | Q(
        _billed(bill_month__lt=month, end=OuterRef("end")), end__isnull=False
    )


def _usually_closed(month: date, today: date) -> Q:
    """Contracts whose usual reading day for that bill month has come."""
    closed = Q(pk__in=[])
    for by_use, read_in in ((False, month), (True, add_months(month, 1))):
        if read_in <= today:
            closed |= Q(is_read_by(today) if read_in == month_of(today) else Q(), bill_by_month_of_use=by_use)
    return closed


def _off_their_usual_day(contracts: QuerySet[Contract], today: date) -> set[int]:
    """Contracts for which `reading_day` may not tell whether a reading has been taken by today.

    Either that day has changed, or a recorded one may stand for a usual day on the other side of today.
    """
    reaches = {}
    for day in range(1, MONTH_END + 1):
        month = month_of(today) if day_in(today, day) <= today else add_months(today, -1)
        last, coming = day_in(month, day), day_in(add_months(month, 1), day)
        reaches[day] = min(coming - READING_REACH, today + timedelta(1)), max(last + READING_REACH, today)
    ids = set(_ids(contracts.exclude(earlier_reading_days=[])))
    near = today - READING_REACH, today + READING_REACH
    for model, field in ((ReadingDate, "day"), (PeriodTotal, "start"), (PeriodTotal, "end")):
        rows = model.objects.filter(**{f"{field}__range": near}, supply_point__contracts__in=contracts)
        for pk, day, recorded in rows.order_by().values_list(
            "supply_point__contracts", "supply_point__contracts__reading_day", field
        ):
            if reaches[day][0] <= recorded <= reaches[day][1]:
                ids.add(pk)
    return ids


def _ids(contracts: QuerySet[Contract]) -> QuerySet[Contract, int]:
    return contracts.values_list("pk", flat=True)
