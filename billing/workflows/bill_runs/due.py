"""Choosing the contracts that a run must look at. One in doubt is chosen, and its chunk finds the period."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from django.db.models import Count, Exists, Max, Min, OuterRef, Q, QuerySet

from billing.contracts.models import Contract
from billing.invoicing.calendars import READING_REACH
from billing.invoicing.models import Hold, Invoice, VoidedPeriod
from billing.metering.models import PeriodTotal, ReadingDate
from common.db import filter_in_batches
from common.months import MONTH_END, add_months, day_in, month_of, months_through


class Chosen(NamedTuple):
    """The ids of the contracts to look at for a bill month, and how many others' periods are still open."""

    month: date
    ids: set[int]
    not_due: int = 0


class _Standing(NamedTuple):
    """A contract's dates, and what its live invoices cover, which is None if it has none."""

    start: date
    end: date | None
    first_bill_month: date | None
    reading_day: int
    bill_by_month_of_use: bool
    invoice_count: int = 0
    first_month: date | None = None
    last_month: date | None = None
    billed_from: date | None = None
    billed_until: date | None = None


def unbilled_in(contracts: QuerySet[Contract], month: date) -> Chosen:
    """The contracts that may need a bill for the month, whether or not its period has closed."""
    supplied = Q(start__lt=add_months(month, 2)) & (Q(end=None) | Q(end__gt=add_months(month, -2)))
    ours = Q(first_bill_month=None) | Q(first_bill_month__lte=month)
    billed = Invoice.objects.live().filter(contract=OuterRef("pk"), bill_month=month)
    # A hold left from before the contract's dates changed is looked at again, which clears it.
    held = Q(pk__in=Hold.objects.filter(bill_month=month).values("contract"))
    voided = Q(pk__in=VoidedPeriod.objects.filter(bill_month=month).values("contract"))
    unbilled = contracts.filter((supplied & ours & ~voided) | held).filter(~Exists(billed))
    return Chosen(month, set(unbilled.values_list("pk", flat=True)))


def due_by(contracts: QuerySet[Contract], today: date) -> list[Chosen]:
    """By bill month, earliest first, the contracts that are held or whose unbilled period may have closed."""
    irregular = _off_their_usual_day(contracts, today)
    held, voided = (
        set(model.objects.filter(contract__in=contracts).values_list("contract", "bill_month"))
        for model in (Hold, VoidedPeriod)
    )
    due, not_due = set(held), Counter[date]()
    for pk, standing in _standings(contracts):
        months, open_month = _months_to_look_at(standing, today, is_irregular=pk in irregular)
        for month in months:
            if (pk, month) not in voided:
                due.add((pk, month))
        if open_month and (pk, open_month) not in held and (pk, open_month) not in voided:
            not_due[open_month] += 1
    billed = Invoice.objects.live().values_list("contract", "bill_month")
    ids = defaultdict(set)
    for pk, month in due.difference(filter_in_batches(billed, "contract", {pk for pk, _ in due})):
        ids[month].add(pk)
    return [Chosen(month, ids[month], not_due[month]) for month in sorted({*ids, *not_due})]


def _standings(contracts: QuerySet[Contract]) -> Iterator[tuple[int, _Standing]]:
    """Sum up each contract's invoices in one pass, as a query for each month would read the book as often."""
    live = Invoice.objects.live().filter(contract__in=contracts).values_list("contract")
    summed = live.annotate(
        Count("bill_month"), Min("bill_month"), Max("bill_month"), Min("start"), Max("end")
    )
    billed = {row[0]: row[1:] for row in summed}
    for pk, *dates in contracts.values_list("pk", *_Standing._fields[:5]):
        yield pk, _Standing(*dates, *billed.get(pk, ()))


def _months_to_look_at(of: _Standing, today: date, *, is_irregular: bool) -> tuple[list[date], date | None]:
    """The bill months that may be due, and the one that is surely open today, if there is one."""
    ours_from = of.first_bill_month or date.min
    first = max(add_months(of.start, -1), ours_from)
    open_month, last = _usual_months(today, of.reading_day, of.bill_by_month_of_use)
    in_doubt = is_irregular or (of.end or date.max) <= today
    if of.first_month and of.last_month and of.billed_until:
        if of.billed_from == of.start or of.first_month <= first:
            is_unbroken = add_months(of.first_month, of.invoice_count - 1) == of.last_month
            first = max(add_months(of.last_month, 1) if is_unbroken else of.first_month, ours_from)
        if of.billed_until == of.end:
            return list(months_through(first, of.last_month)), None
        # An invoice fixes the edges of the periods on either side.
        in_doubt |= of.last_month >= open_month or of.billed_until > today
    if in_doubt:
        # A final bill can be due as much as two bill months ahead of the calendar.
        return list(months_through(first, add_months(min(of.end or today, today), 2))), None
    is_open = of.start <= today and ours_from <= open_month
    return list(months_through(first, last)), open_month if is_open else None


@lru_cache
def _usual_months(today: date, reading_day: int, by_month_of_use: bool) -> tuple[date, date]:
    """The bill month that is open by the usual reading day, and the one before it."""
    closed = add_months(_last_usual_reading(today, reading_day), -1 if by_month_of_use else 0)
    return add_months(closed, 1), closed


def _last_usual_reading(today: date, reading_day: int) -> date:
    this_month = day_in(month_of(today), reading_day)
    return this_month if this_month <= today else day_in(add_months(today, -1), reading_day)


def _off_their_usual_day(contracts: QuerySet[Contract], today: date) -> set[int]:
    """Contracts for which `reading_day` may not tell whether the meter has been read by today.

    Either that day has changed, or a recorded one may stand for a usual day on the other side of today.
    """
    ids = set(contracts.exclude(earlier_reading_days=[]).values_list("pk", flat=True))
    reaches = {}
    for day in range(1, MONTH_END + 1):
        last = _last_usual_reading(today, day)
        coming = day_in(add_months(last, 1), day)
        reaches[day] = min(coming - READING_REACH, today + timedelta(1)), max(last + READING_REACH, today)
    near = today - READING_REACH, today + READING_REACH
    totals = PeriodTotal.objects.filter(Q(start__range=near) | Q(end__range=near))
    dates = ReadingDate.objects.filter(day__range=near)
    for rows, fields in ((totals, ["start", "end"]), (dates, ["day"])):
        ours = rows.filter(supply_point__contracts__in=contracts).order_by()
        for pk, usual, *days in ours.values_list(
            "supply_point__contracts", "supply_point__contracts__reading_day", *fields
        ):
            first, last = reaches[usual]
            if first <= days[0] <= last or first <= days[-1] <= last:
                ids.add(pk)
    return ids
