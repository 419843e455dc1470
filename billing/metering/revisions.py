"""Changes to stored usage: the checks on a total, the days touched, and the old values kept."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from billing.metering.models import PeriodTotal, ReadingDate, UsageRevision
from common.errors import Refusal

Entered = PeriodTotal | ReadingDate
FIGURES = ("kwh", "peak_kw", "power_factor", "maintenance")


@dataclass(frozen=True, slots=True)
class UsageChange:
    """The days of a supply point whose usage changed, from `start` up to `end`.

    Without an `end`, it is the reading date `start` that changed.
    """

    supply_point_id: int
    start: date
    end: date | None = None
    # A total's edges stand for readings, so it also bears on an invoice that stops just short of it.
    is_total: bool = False


def overlapping_total(total: PeriodTotal, start: date, end: date) -> PeriodTotal | None:
    """Another stored total of the same supply point that `total` would overlap if it had these days."""
    return total.supply_point.totals.exclude(pk=total.pk).filter(start__lt=end, end__gt=start).first()


def check_total(total: PeriodTotal) -> None:
    """Refuse a total entered by hand that has no days, has no figure or overlaps another."""
    if total.end <= total.start:
        raise Refusal("The period must end after it starts.", field="end")
    if (total.kwh, total.peak_kw, total.power_factor) == (None, None, None):
        raise Refusal("Enter the usage, the peak demand or the power factor.", field="kwh")
    if other := overlapping_total(total, total.start, total.end):
        raise Refusal(
            "This overlaps the period from {start} to {end}.", field="start", start=other.start, end=other.end
        )


def change_of(row: Entered) -> UsageChange:
    """The days that adding, editing or removing this total or reading date touches."""
    if isinstance(row, ReadingDate):
        return UsageChange(row.supply_point_id, row.day)
    return UsageChange(row.supply_point_id, row.start, row.end, is_total=True)


def exact_figures(total: PeriodTotal) -> dict[str, object]:
    """A total's figures for JSON, with decimals as strings."""
    figures = {name: getattr(total, name) for name in FIGURES}
    return {name: str(value) if isinstance(value, Decimal) else value for name, value in figures.items()}


def revision_of(row: Entered) -> UsageRevision:
    """An unsaved revision that keeps this total or reading date as it was."""
    if isinstance(row, ReadingDate):
        return UsageRevision(supply_point_id=row.supply_point_id, start=row.day, end=row.day + timedelta(1))
    return UsageRevision(
        supply_point_id=row.supply_point_id, start=row.start, end=row.end, old_total=exact_figures(row)
    )
