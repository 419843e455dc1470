"""Which days a contract's bill for a month covers."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import QuerySet

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.metering.models import PeriodTotal, ReadingDate
from billing.rating.inputs import MeteringPeriod
from common.db import filter_in_batches
from common.months import add_months

# A reading date stands for the usual day nearest to it, so it can move an edge this far away.
READING_REACH = timedelta(days=16)


@dataclass(frozen=True, slots=True)
class Period:
    """The days supplied, from `start` up to `end`, inside a metering period."""

    bill_month: date
    start: date
    end: date
    metering: MeteringPeriod


def reading_edges(contract: Contract, edges: Iterable[date], moves: Collection[date | None]) -> set[date]:
    """The days on which period totals start or end, except those that only mark a move in or out."""
    return {day for day in edges if day not in moves or day == contract.usual_reading_in(day)}


class ReadingCalendar:
    """A contract's reading days: the usual ones, unless the meter's records or an invoice say otherwise."""

    def __init__(
        self,
        contract: Contract,
        *,
        reading_dates: Iterable[date] = (),
        total_edges: Iterable[date] = (),
        billed: Mapping[date, tuple[date, date]] | None = None,
    ) -> None:
        """`billed` maps each bill month that has a live invoice to that invoice's start and end."""
        self._contract = contract
        self._billed = billed or {}
        # A date recorded as a reading outranks one that merely opens or closes a total.
        self._actual = self._by_usual_day(total_edges) | self._by_usual_day(reading_dates)

    def read_on(self, day: date) -> "ReadingCalendar":
        """This calendar with the nearest reading moved to that day, even where invoices have fixed it."""
        month, moved = self.month_closed_near(day), copy(self)
        following = add_months(month, 1)
        moved._actual = self._actual | {self.usual_day_of(day): day}
        moved._billed = {
            each: (day if each == following else start, day if each == month else end)
            for each, (start, end) in self._billed.items()
        }
        return moved

    def closing_on(self, bill_month: date, day: date) -> "ReadingCalendar":
        """This calendar with that day in place of the month's usual one. Any actual reading outranks it."""
        moved = copy(self)
        moved._actual = {self.usual_closing(bill_month): day} | self._actual
        return moved

    def month_closed_near(self, day: date) -> date:
        """The bill month that a reading on that day would close."""
        return add_months(self.usual_day_of(day), -1 if self._contract.bill_by_month_of_use else 0)

    def metering_period(self, bill_month: date) -> MeteringPeriod:
        """The bill month's days from one reading to the next, whether or not they were supplied."""
        previous, following = add_months(bill_month, -1), add_months(bill_month, 1)
        usual_start, usual_end = self.usual_closing(previous), self.usual_closing(bill_month)
        # Neighbouring invoices fix the edges, so that a revised date neither skips a day nor bills it twice.
        start = (
            self._billed[previous][1]
            if previous in self._billed
            else self._actual.get(usual_start, usual_start)
        )
        end = (
            self._billed[following][0]
            if following in self._billed
            else self._actual.get(usual_end, usual_end)
        )
        return MeteringPeriod(start, end, usual_start)

    def period(self, bill_month: date) -> Period | None:
        """The days supplied in the bill month's metering period, or None if there were none."""
        metering = self.metering_period(bill_month)
        start = max(metering.start, self._contract.start)
        end = min(metering.end, self._contract.end or date.max)
        return Period(bill_month, start, end, metering) if start < end else None

    def bill_month_of(self, day: date) -> date:
        """The bill month whose metering period holds that day."""
        month = add_months(day, -2)
        while self.metering_period(month).end <= day:
            month = add_months(month, 1)
        return month

    def reading_after(self, day: date) -> date:
        """The first reading day later than that day."""
        return self.metering_period(self.bill_month_of(day)).end

    def is_reading_day(self, day: date) -> bool:
        return self.reading_after(day - timedelta(1)) == day

    def reading_in(self, month: date) -> date:
        """The reading that stands for the usual day of that calendar month."""
        return self.metering_period(add_months(month, -1 if self._contract.bill_by_month_of_use else 0)).end

    def usual_day_of(self, day: date) -> date:
        """The contract's usual reading day that is nearest to that day."""
        usual = self._contract.usual_reading_in(day)
        # The only other candidate is the one on that day's other side.
        other = (
            self._contract.usual_reading_in(add_months(day, 1 if usual < day else -1))
            if usual != day
            else day
        )
        return min(usual, other, key=lambda each: (abs(each - day), each))

    def usual_closing(self, bill_month: date) -> date:
        """The usual reading day that closes the bill month."""
        month = add_months(bill_month, 1) if self._contract.bill_by_month_of_use else bill_month
        return self._contract.usual_reading_in(month)

    def _by_usual_day(self, days: Iterable[date]) -> dict[date, date]:
        """Map usual reading days to the nearest of these actual days."""
        nearest: dict[date, date] = {}
        for day in sorted(days):
            usual = self.usual_day_of(day)
            if abs(usual - day) > READING_REACH:
                continue  # The middle of a long period, after the usual day has changed.
            if usual not in nearest or abs(usual - day) < abs(nearest[usual] - usual):
                nearest[usual] = day
        return nearest


def calendar_of(contract: Contract) -> ReadingCalendar:
    return calendars_of([contract])[contract.pk]


def calendars_of(contracts: Sequence[Contract]) -> dict[int, ReadingCalendar]:
    """Each contract's calendar, by contract id, read in batches."""
    points = {contract.supply_point_id for contract in contracts}
    dates = _days_by_point(ReadingDate.objects.all(), points, "day")
    edges = _days_by_point(PeriodTotal.objects.all(), points, "start", "end")
    moves = _days_by_point(Contract.objects.filter(main_contract=None), points, "start", "end")
    billed = defaultdict[int, dict[date, tuple[date, date]]](dict)
    live = Invoice.objects.live().values_list("contract", "bill_month", "start", "end")
    for pk, month, start, end in filter_in_batches(live, "contract", [contract.pk for contract in contracts]):
        billed[pk][month] = start, end
    return {
        contract.pk: ReadingCalendar(
            contract,
            reading_dates=dates[contract.supply_point_id],
            total_edges=reading_edges(
                contract, edges[contract.supply_point_id], moves[contract.supply_point_id]
            ),
            billed=billed[contract.pk],
        )
        for contract in contracts
    }


def _days_by_point(rows: QuerySet[Any], points: set[int], *fields: str) -> dict[int, set[date]]:
    found = defaultdict[int, set[date]](set)
    for point, *days in filter_in_batches(rows.values_list("supply_point", *fields), "supply_point", points):
        found[point].update(days)
    return found
