"""Check a meter file's values against what each supply point's contract could have drawn."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from billing.contracts.models import SIZE_FIELDS, Conditions
from billing.contracts.state import terms_for
from billing.metering.counters import Verdict, are_counters, judge_half_hours
from billing.metering.models import UsageImport
from billing.metering.slots import first_slot, format_kwh, format_slot
from billing.metering.staging import PointData, Staging, Total
from billing.metering.store import MISSING, WattHours
from billing.workflows.bill_runs.holds import ASSUMED_KW, most_kw
from common.errors import Refusal
from common.months import add_months
from tariffs.book import TariffBook

# With no unit, whole numbers that average so many times the limit are watt-hours.
_TIMES_THE_LIMIT = 10


class Limit(NamedTuple):
    """The most watts that a contract could draw, from `start` up to `end`."""

    start: date
    end: date
    watts: int


class UsageChecks:
    """Refuses counters, leaves out what must be Wh, and names any other usage beyond a contract's size."""

    def __init__(self, staging: Staging, layout: UsageImport.Layout) -> None:
        self._staging = staging
        # The grid's message defines its values as usage in kWh.
        self._is_usage = layout == UsageImport.Layout.GRID
        self._points_beyond = 0
        self._book = TariffBook()
        self._watts = cache(self._watts_of)

    def passing(self, points: dict[int, PointData]) -> dict[int, PointData]:
        """Check a batch of supply points, by id, and return those whose data can be stored."""
        limits = self._limits(points)
        return {pk: point for pk, point in points.items() if self._passes(point, limits[pk])}

    def sum_up(self) -> None:
        """Add a notice without a row, which is listed ahead of however many there are with one."""
        if self._points_beyond:
            notice = Refusal(
                "Supply points with more usage than their contracts can draw: {count}. "
                "Check the file's unit and the contracts' sizes.",
                count=self._points_beyond,
            )
            self._staging.notices.add(notice)

    def _limits(self, points: dict[int, PointData]) -> dict[int, list[Limit]]:
        rows = Conditions.objects.filter(contract__supply_point__in=points, contract__main_contract=None)
        limits: dict[int, list[Limit]] = defaultdict(list)
        for pk, start, end, plan_id, *sizes in rows.order_by("-effective_from").values_list(
            "contract__supply_point", "effective_from", "contract__end", "plan", *SIZE_FIELDS
        ):
            replaced = limits[pk][-1].start if limits[pk] else date.max
            limits[pk].append(
                Limit(start, min(end or date.max, replaced), self._watts(plan_id, start, *sizes))
            )
        return limits

    def _watts_of(self, plan_id: int, start: date, *sizes: Decimal | None) -> int:
        conditions = Conditions(
            plan_id=plan_id, effective_from=start, **dict(zip(SIZE_FIELDS, sizes, strict=True))
        )
        return int(1000 * most_kw(terms_for(conditions, self._book), conditions.contract_terms().size))

    def _passes(self, point: PointData, limits: list[Limit]) -> bool:
        if not (self._is_usage or self._may_be_usage(point, limits)):
            return False
        if limits and not point.is_left_out:
            beyond = [*_half_hours_beyond(point, limits), *_totals_beyond(point, limits)]
            for cause, row in beyond:
                self._staging.notices.add(cause, row=row)
            self._points_beyond += bool(beyond)
        return True

    def _may_be_usage(self, point: PointData, limits: list[Limit]) -> bool:
        if not point.months:
            totals = sorted(point.totals, key=lambda total: total.start)
            figures = [(total.kwh, _most_kwh(total, limits)) for total in totals if total.kwh is not None]
            if are_counters(figures):
                self._refuse_counters(point)
                return False
            return True
        months = sorted(point.months)
        values = np.concatenate([point.months[month] for month in months])
        values = values[values != MISSING]
        most = _most_watts(limits, months[0], add_months(months[-1], 1)) // 2
        verdict = judge_half_hours(values, most=most)
        if verdict is Verdict.COUNTER:
            self._refuse_counters(point)
            return False
        if not self._staging.unit_is_stated and _look_like_watt_hours(values, most):
            cause = Refusal(
                "The file gives no unit, and the values of {number} are far more kWh than its contract can "
                "draw. If they are Wh, add (Wh) to the heading.",
                number=point.number,
            )
            self._staging.skipped.add(cause, row=point.first_row)
            return False
        if verdict is Verdict.DOUBTFUL:
            notice = Refusal(
                "The values of {number} hardly ever fall. Check that they are not running totals.",
                number=point.number,
            )
            self._staging.notices.add(notice, row=point.first_row)
        return True

    def _refuse_counters(self, point: PointData) -> None:
        cause = Refusal(
            "The values of {number} are meter counters, not usage: they are large and hardly ever fall. "
            "Fetch a file of the kWh used in each half-hour or period.",
            number=point.number,
        )
        self._staging.refuse(point, cause, row=point.first_row, column="")


def _most_watts(limits: list[Limit], start: date, end: date) -> int:
    """The highest limit on those days, or else on any. A point without contracts has the highest of all."""
    within = [limit for limit in limits if limit.start < end and start < limit.end] or limits
    return max((limit.watts for limit in within), default=1000 * max(ASSUMED_KW.values()))


def _most_kwh(total: Total, limits: list[Limit]) -> Decimal:
    return Decimal(_most_watts(limits, total.start, total.end) * (total.end - total.start).days * 24) / 1000


def _look_like_watt_hours(values: WattHours, most: int) -> bool:
    return (
        int(values.sum(dtype=np.int64)) > _TIMES_THE_LIMIT * most * len(values) and not (values % 1000).any()
    )


def _half_hours_beyond(point: PointData, limits: list[Limit]) -> Iterator[tuple[Refusal, int]]:
    """One notice for all of a point's half-hours that are too large, naming the largest."""
    count, largest = 0, (0, 0, 0)
    for month, values in point.months.items():
        most = _most_watts(limits, month, add_months(month, 1)) // 2
        if (peak := int(values.max())) > most:
            count += int(np.count_nonzero(values > most))
            largest = max(largest, (peak, first_slot(month) + int(values.argmax()), most))
    if count:
        peak, slot, most = largest
        cause = Refusal(
            "{number} has {kwh} kWh in the half-hour from {time}, but its contract cannot draw more than "
            "{most} kWh. Such half-hours: {count}.",
            number=point.number,
            kwh=format_kwh(peak),
            time=format_slot(slot),
            most=format_kwh(most),
            count=count,
        )
        yield cause, point.first_row


def _totals_beyond(point: PointData, limits: list[Limit]) -> Iterator[tuple[Refusal, int]]:
    for total in point.totals:
        if total.kwh is not None and total.kwh > (most := _most_kwh(total, limits)):
            cause = Refusal(
                "{number} has {kwh} kWh from {start} to {end}, but its contract cannot draw more than "
                "{most:,} kWh in that time.",
                number=point.number,
                kwh=f"{total.kwh.normalize():,f}",
                start=total.start,
                end=total.end,
                most=int(most),
            )
            yield cause, total.row
