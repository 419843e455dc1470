"""Changing where period totals meet, with figures that staff give. No kWh is ever shared out by days."""

from copy import copy
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from billing.contracts.audit import Audit
from billing.contracts.models import SupplyPoint
from billing.metering.models import PeriodTotal
from billing.metering.revisions import overlapping_total
from billing.workflows.rechecks import record_edit
from common.errors import Refusal


@dataclass(frozen=True)
class Figures:
    """The kWh and peak that staff read from the meter for some days. It is false if both are blank."""

    kwh: Decimal | None = None
    peak_kw: Decimal | None = None

    def __bool__(self) -> bool:
        return self.kwh is not None or self.peak_kw is not None


NO_FIGURES = Figures()


def total_across(point: SupplyPoint, day: date) -> PeriodTotal | None:
    """The total that has usage both before that day and from it on."""
    return point.totals.filter(start__lt=day, end__gt=day).exclude(kwh=None).first()


def split_total(*, point: SupplyPoint, day: date, before: Figures, act: Audit) -> None:
    """Cut the total that runs across that day in two. The later part takes the rest of its kWh."""
    whole = total_across(point, day)
    if whole is None or whole.kwh is None:
        given = "peak_kw" if before.kwh is None else "kwh"
        raise Refusal("No period total runs across this day, so leave this blank.", field=given)
    if before.kwh is None:
        raise Refusal("A value is needed here.", field="kwh")
    if before.peak_kw is None and whole.peak_kw is not None:
        raise Refusal(
            "The whole period's peak is {peak} kW. Give the peak before this day too.",
            field="peak_kw",
            peak=f"{whole.peak_kw.normalize():,f}",
        )
    for name in ("kwh", "peak_kw"):
        part, limit = getattr(before, name), getattr(whole, name)
        if part is not None and limit is not None and part > limit:
            raise Refusal(
                "This is more than the whole period's {limit}.", field=name, limit=f"{limit.normalize():,f}"
            )
    # The period's peak is known to lie in the later part only if the earlier part's is lower.
    peak_is_later = before.peak_kw != whole.peak_kw
    _revise(whole, act, end=day, kwh=before.kwh, peak_kw=before.peak_kw)
    rest = point.totals.create(
        start=day,
        end=whole.end,
        kwh=whole.kwh - before.kwh,
        peak_kw=whole.peak_kw if peak_is_later else None,
        power_factor=whole.power_factor,
        maintenance=whole.maintenance,
    )
    record_edit(old=None, new=rest, revised_by=act.by, now=act.at)


def move_edge(
    *, point: SupplyPoint, old: date, new: date, before: Figures, after: Figures, act: Audit
) -> None:
    """Move the day on which two totals meet from `old` to `new`.

    Each total that has a kWh needs a new one. Its peak stays unless another is given.
    """
    sides = [("before", "end", before), ("after", "start", after)]
    for side, edge, figures in sides if new < old else reversed(sides):
        total = point.totals.filter(**{edge: old}).first()
        if total is None:
            if figures:
                raise Refusal("No period total has to move, so leave this blank.", field=f"kwh_{side}")
            continue
        start, end = (total.start, new) if edge == "end" else (new, total.end)
        if end <= start or overlapping_total(total, start, end):
            raise Refusal(
                "The total from {start} to {end} cannot be moved to this day. Correct the totals first.",
                field="day",
                start=total.start,
                end=total.end,
            )
        if figures.kwh is None and total.kwh is not None:
            raise Refusal(
                "Give the usage from {first} through {last}. The total on record is {kwh} kWh.",
                field=f"kwh_{side}",
                first=start,
                last=end - timedelta(1),
                kwh=f"{total.kwh.normalize():,f}",
            )
        peak = total.peak_kw if figures.peak_kw is None else figures.peak_kw
        _revise(total, act, start=start, end=end, kwh=figures.kwh, peak_kw=peak)


def _revise(total: PeriodTotal, audit: Audit, **values: object) -> None:
    revised = copy(total)
    for name, value in values.items():
        setattr(revised, name, value)
    revised.save()
    record_edit(old=total, new=revised, revised_by=audit.by, now=audit.at)
