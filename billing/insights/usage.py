"""One contract's half-hours. Days before or after the contract are someone else's, and read as missing."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.db.models import Max, Min

from billing.contracts.models import Conditions, Contract
from billing.invoicing.calendars import ReadingCalendar, calendar_of
from billing.metering.models import PeriodTotal, UsageMonth
from billing.metering.store import MISSING, Series, load_series
from billing.rating.bands import days_between, slot_bands
from common.errors import MissingInput
from common.months import add_months, month_of
from common.text import Text
from tariffs.book import TariffBook
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY

DAY = timedelta(1)
# 52 weeks, so that a Monday meets a Monday.
WEEKDAY_YEAR = timedelta(weeks=52)
# Half-hours this recent may still be on their way from the grid operator.
ARRIVAL_TIME = timedelta(3)


class Band(NamedTuple):
    """A time band as charts show it.

    `rank` counts from the plan's last band, usually the night. A plan without time bands has no `name`.
    """

    rank: int = 0
    name: Text | None = None


class Days(NamedTuple):
    start: date
    end: date


@dataclass(frozen=True)
class Use:
    """The known kWh by time band from `start` up to `end`. `missing` counts half-hours."""

    start: date
    end: date
    by_band: dict[Band, Decimal] = field(default_factory=dict)
    missing: int = 0
    is_hourly: bool = False

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def kwh(self) -> Decimal:
        return sum(self.by_band.values(), Decimal(0))

    @property
    def is_complete(self) -> bool:
        return bool(self.by_band) and not self.missing

    @property
    def per_day(self) -> Decimal:
        return self.kwh / self.days


class HalfHour(NamedTuple):
    band: Band
    kwh: Decimal | None


def bands_of(terms: Terms) -> list[Band]:
    if terms.energy is None or not terms.has_time_bands:
        return [Band()]
    last = len(terms.energy.bands) - 1
    return [Band(last - place, band.name) for place, band in enumerate(terms.energy.bands)]


def to_kwh(watt_hours: int) -> Decimal:
    return Decimal(watt_hours).scaleb(-3)


def arrived_until(series: Series, start: date, end: date, today: date) -> date:
    """The end of the days that have data: `end`, less future days and recent incomplete ones."""
    until = max(min(end, today), start)
    while until > max(start, today - ARRIVAL_TIME) and series.between(until - DAY, until).min() == MISSING:
        until -= DAY
    return until


class OwnUsage:
    """A contract's usage, limited to its own days and read once from each table.

    Call `load` with the days needed before `use` or `half_hours`.
    """

    def __init__(self, contract: Contract, today: date) -> None:
        self.contract, self.today = contract, today
        self.start = contract.start
        # A reserve's supply point carries the energy of its main contract.
        self.end = self.start if contract.main_contract_id else min(contract.end or today, today)
        self.book = TariffBook()
        self.series = Series(self.start, self.start)

    @cached_property
    def calendar(self) -> ReadingCalendar:
        return calendar_of(self.contract)

    @cached_property
    def totals(self) -> list[PeriodTotal]:
        rows = PeriodTotal.objects.filter(supply_point=self.contract.supply_point_id).exclude(kwh=None)
        return list(rows.filter(start__gte=self.start, end__lte=self.end))

    @cached_property
    def half_hour_days(self) -> Days | None:
        """The contract's days from the first calendar month that has half-hours through the last."""
        rows = UsageMonth.objects.filter(
            supply_point=self.contract.supply_point_id, month__gte=month_of(self.start), month__lt=self.end
        )
        found = rows.aggregate(first=Min("month"), last=Max("month"))
        if found["first"] is None or self.end <= self.start:
            return None
        return Days(max(found["first"], self.start), min(add_months(found["last"], 1), self.end))

    def read(self, start: date, end: date) -> Series:
        point = self.contract.supply_point_id
        start, end = max(start, self.start), min(end, self.end)
        return load_series(supply_point_ids=[point], start=start, end=end)[point]

    def load(self, start: date, end: date) -> None:
        self.series = self.read(start, end)

    def half_hours(self, day: date) -> list[HalfHour]:
        values = self.series.between(day, day + DAY).tolist()
        return [
            HalfHour(band, None if value == MISSING else to_kwh(value))
            for band, value in zip(self._bands_on(day), values, strict=True)
        ]

    def use(self, start: date, end: date) -> Use:
        values = self.series.between(start, end)
        sums = Counter[Band]()
        for day, row in zip(days_between(start, end), values.reshape(-1, SLOTS_A_DAY).tolist(), strict=True):
            if max(row) != MISSING:
                for band, value in zip(self._bands_on(day), row, strict=True):
                    if value != MISSING:
                        sums[band] += value
        by_band = {band: to_kwh(total) for band, total in sums.items()}
        return Use(start, end, by_band, int((values == MISSING).sum()), self.series.has_hourly(start, end))

    def each_day(self, start: date, end: date) -> Iterator[Use]:
        return (self.use(day, day + DAY) for day in days_between(start, end))

    def year_before(self, use: Use) -> Use | None:
        """The use on the same weekdays a year earlier, or None if either year lacks a half-hour."""
        if not use.is_complete:
            return None
        before = self.use(use.start - WEEKDAY_YEAR, use.end - WEEKDAY_YEAR)
        return before if before.is_complete else None

    @cached_property
    def _conditions(self) -> list[Conditions]:
        return list(self.contract.conditions.all())

    def _bands_on(self, day: date) -> list[Band]:
        terms = self.terms_on(day)
        if terms is None or not terms.has_time_bands:
            return [Band()] * SLOTS_A_DAY
        bands = bands_of(terms)
        return [bands[place] for place in slot_bands(terms, day, day + DAY)]

    def terms_on(self, day: date) -> Terms | None:
        in_force = [row for row in self._conditions if row.effective_from <= day]
        try:
            return self.book.version_on(in_force[-1].plan_id, day).terms if in_force else None
        except MissingInput:
            # A contract brought from another system can be older than its plan's first version here.
            return None
