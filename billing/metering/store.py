"""Half-hourly usage as arrays of whole watt-hours, 48 a day in Japan time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
from django.db import transaction
from django.db.models import Case, Q, When
from numpy.typing import ArrayLike, NDArray

from billing.contracts.models import SupplyPoint
from billing.metering.models import UsageMonth
from billing.metering.slots import first_slot, format_kwh, format_slot
from common.db import among
from common.errors import Refusal
from common.months import add_months, days_in_month, month_of
from tariffs.terms.calendar import SLOTS_A_DAY

MISSING = -1
PACKED = np.dtype("<i4")

WattHours = NDArray[np.int32]


class Extremes(NamedTuple):
    """The lowest and highest half-hour of some days. One that is not known counts as MISSING."""

    lowest: int
    highest: int


@dataclass(slots=True)
class Series:
    """One point's half-hours by calendar month, known from `start` up to but not including `end`."""

    start: date
    end: date
    months: dict[date, WattHours] = field(default_factory=dict)
    hourly_days: dict[date, int] = field(default_factory=dict)
    # The months of which only `UsageMonth.daily_extremes` was loaded. `between` knows nothing of them.
    daily_extremes: dict[date, WattHours] = field(default_factory=dict)

    def between(self, start: date, end: date) -> WattHours:
        """A new array of days × 48 watt-hours, with MISSING where nothing is known."""
        values = missing_days((end - start).days)
        for month, first, stop in _month_parts(max(start, self.start), min(end, self.end)):
            if month in self.months:
                offset = (month - start).days
                values[day_slots(offset + first, offset + stop)] = self.months[month][day_slots(first, stop)]
        return values

    def extremes(self, start: date, end: date) -> Extremes:
        """The lowest and highest half-hour of one or more days."""
        found = [MISSING] if start < self.start or self.end < end else []
        for month, first, stop in _month_parts(max(start, self.start), min(end, self.end)):
            if month in self.months:
                values = self.months[month][day_slots(first, stop)]
                found += int(values.min()), int(values.max())
            elif month in self.daily_extremes:
                found += self.daily_extremes[month][2 * first : 2 * stop].tolist()
            else:
                found.append(MISSING)
        return Extremes(min(found), max(found))

    def has_hourly(self, start: date, end: date) -> bool:
        """Whether any of these days was spread from hourly values, and so cannot give a peak."""
        parts = _month_parts(max(start, self.start), min(end, self.end))
        return any(self.hourly_days.get(month, 0) & _day_bits(first, stop) for month, first, stop in parts)


def load_series(
    *, supply_point_ids: Iterable[int], start: date, end: date, extremes_from: date | None = None
) -> dict[int, Series]:
    """Load the half-hours of these supply points in one query, with a series for each.

    With `extremes_from`, the series begin on that earlier day, but before `start` give only `extremes`.
    """
    since = extremes_from or start
    series = {point_id: Series(since, end) for point_id in supply_point_ids}
    rows = UsageMonth.objects.filter(among("supply_point", series), month__gte=month_of(since), month__lt=end)
    whole = Case(When(Q(month__gte=month_of(start)) | Q(daily_extremes=None), then="watt_hours"))
    for point_id, month, packed, extremes, hourly_days in rows.values_list(
        "supply_point_id", "month", whole, "daily_extremes", "hourly_days"
    ):
        if packed is None:
            series[point_id].daily_extremes[month] = unpack(extremes)
        else:
            series[point_id].months[month] = unpack(packed)
        series[point_id].hourly_days[month] = hourly_days
    return series


@transaction.atomic
def save_half_hours(*, supply_point: SupplyPoint, start: date, watt_hours: ArrayLike) -> None:
    """Overwrite whole days from `start`, keeping no revision. Real data comes in through `import_usage`."""
    values = np.asarray(watt_hours).ravel().astype(PACKED, casting="same_kind")
    days, left_over = divmod(len(values), SLOTS_A_DAY)
    if left_over or (values < MISSING).any():
        raise ValueError("Usage is 48 watt-hour values a day, none of them negative.")
    end = date.fromordinal(start.toordinal() + days)
    stored = load_series(supply_point_ids=[supply_point.pk], start=start, end=end)[supply_point.pk]
    rows = []
    for month, first, stop in _month_parts(start, end):
        merged = stored.months.get(month, missing_days(days_in_month(month))).copy()
        offset = (month - start).days
        merged[day_slots(first, stop)] = values[day_slots(offset + first, offset + stop)]
        hourly_days = stored.hourly_days.get(month, 0) & ~_day_bits(first, stop)
        rows.append(
            UsageMonth(
                supply_point=supply_point, month=month, watt_hours=pack(merged), hourly_days=hourly_days
            )
        )
    write_months(rows=rows)


def write_months(*, rows: list[UsageMonth]) -> None:
    """Insert these months, or overwrite the stored ones. It works out their daily extremes."""
    for row in rows:
        days = unpack(row.watt_hours).reshape(-1, SLOTS_A_DAY)
        row.daily_extremes = pack(np.column_stack([days.min(axis=1), days.max(axis=1)]))
    UsageMonth.objects.bulk_create(
        rows,
        batch_size=200,
        update_conflicts=True,
        unique_fields=["supply_point", "month"],
        update_fields=["watt_hours", "daily_extremes", "hourly_days"],
    )


def usage_csv(*, supply_point: str) -> Iterator[str]:
    """Yield a supply point's half-hours as CSV that `import_usage` reads back, a month at a time.

    A missing half-hour has no line.
    """
    point = SupplyPoint.objects.filter(number=supply_point).first()
    if point is None:
        raise Refusal(
            "Supply point {number} is not registered. Import its contract first.", number=supply_point
        )
    yield "start,kwh\n"
    for month, packed in point.usage_months.order_by("month").values_list("month", "watt_hours"):
        yield "".join(
            f"{format_slot(slot)},{format_kwh(watt_hours)}\n"
            for slot, watt_hours in enumerate(unpack(packed).tolist(), first_slot(month))
            if watt_hours != MISSING
        )


def pack(values: WattHours) -> bytes:
    return values.astype(PACKED, copy=False).tobytes()


def unpack(packed: bytes | memoryview) -> WattHours:
    """A read-only view of packed values."""
    return np.frombuffer(packed, PACKED)


def missing_days(days: int) -> WattHours:
    return np.full(max(days, 0) * SLOTS_A_DAY, MISSING, np.int32)


def day_slots(first: int, stop: int) -> slice:
    """The slice of half-hours for the days from `first` up to `stop`, counted from 0."""
    return slice(first * SLOTS_A_DAY, stop * SLOTS_A_DAY)


def _day_bits(first: int, stop: int) -> int:
    return (1 << stop) - (1 << first)


def _month_parts(start: date, end: date) -> Iterator[tuple[date, int, int]]:
    """Each month that a period touches, with the period's days in it counted from 0."""
    while start < end:
        month = month_of(start)
        stop = min(end, add_months(month, 1))
        yield month, start.day - 1, (stop - month).days
        start = stop
