"""A change to stored usage: which days it touches, and the revision that keeps the old value."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from billing.metering.models import PeriodTotal, ReadingDate, UsageRevision

Entered = PeriodTotal | ReadingDate
FIGURES = ("kwh", "peak_kw", "power_factor", "maintenance")


@dataclass(frozen=True, slots=True)
class UsageChange:
    """A point's usage changed from `start` up to `end` or, without an end, its reading date `start` did."""

    supply_point_id: int
    start: date
    end: date | None = None
    # A total's edges stand for readings, so it also bears on an invoice that stops just short of it.
    is_total: bool = False


def change_of(row: Entered) -> UsageChange:
    if isinstance(row, ReadingDate):
        return UsageChange(row.supply_point_id, row.day)
    return UsageChange(row.supply_point_id, row.start, row.end, is_total=True)


def exact_figures(total: PeriodTotal) -> dict[str, object]:
    figures = {name: getattr(total, name) for name in FIGURES}
    return {name: str(value) if isinstance(value, Decimal) else value for name, value in figures.items()}


def revision_of(row: Entered) -> UsageRevision:
    if isinstance(row, ReadingDate):
        return UsageRevision(supply_point_id=row.supply_point_id, start=row.day, end=row.day + timedelta(1))
    return UsageRevision(
        supply_point_id=row.supply_point_id, start=row.start, end=row.end, old_total=exact_figures(row)
    )
