"""The demand history that sets contract power."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from billing.contracts.models import Contract
from billing.invoicing.calendars import Period
from billing.invoicing.pricing.inputs import DEMAND_MONTHS, BillingInputs, Tenancy
from billing.invoicing.pricing.metered import totals_for
from billing.invoicing.pricing.segments import DemandWindow, Segment
from billing.metering.store import MISSING
from billing.rating.sizes import size_from_demand
from common.errors import MissingInput
from common.months import add_months


def demand_windows(inputs: BillingInputs, period: Period, segments: Sequence[Segment]) -> list[DemandWindow]:
    """Divide the period into windows that each have one contract power.

    There is one, unless equipment changes split the period, and none if contract power is agreed.
    """
    rule = next((each.version.terms.size for each in segments if each.follows_demand), None)
    if rule is None:
        return []
    window = _opening_window(inputs, period)
    inside = [change for change in inputs.equipment_changes if period.start < change.day < period.end]
    windows = []
    for change, until in zip(inside, [*(later.day for later in inside[1:]), period.end], strict=False):
        own = _supplied_peak(inputs, window.start, change.day)
        so_far = max(own, window.previous_peak_kw or Decimal(0))
        if change.agreed_kw is not None:
            following = DemandWindow(change.day, None, agreed_floor_kw=change.agreed_kw)
        else:
            demand = max(so_far, window.agreed_floor_kw or Decimal(0))
            if _supplied_peak(inputs, change.day, until) <= max(demand, size_from_demand(demand, rule)):
                continue
            following = replace(window, start=change.day, previous_peak_kw=so_far)
        windows.append(replace(window, peak_kw=own))
        window = following
    if windows:
        window = replace(window, peak_kw=_supplied_peak(inputs, window.start, period.end))
    return [*windows, window]


def days_without_a_peak(inputs: BillingInputs, period: Period) -> Iterator[tuple[date, date]]:
    """The start and end of every earlier period whose peak this one's contract power needs, and lacks."""
    for days in _history(inputs, period).supplied:
        try:
            _supplied_peak(inputs, *days)
        except MissingInput:
            yield days


class _History(NamedTuple):
    """What bears on contract power: our own periods, peaks under another retailer, and an agreed floor."""

    supplied: list[tuple[date, date]]
    earlier_peaks: list[Decimal]
    floor_kw: Decimal | None


def _opening_window(inputs: BillingInputs, period: Period) -> DemandWindow:
    """The window that the period opens with, and the highest peak before it."""
    history = _history(inputs, period)
    peaks = [*history.earlier_peaks, *(_supplied_peak(inputs, *days) for days in history.supplied)]
    return DemandWindow(period.start, max(peaks, default=None), agreed_floor_kw=history.floor_kw)


def _history(inputs: BillingInputs, period: Period) -> _History:
    """The history from the start of the 11th bill month before, or from a removal of equipment since."""
    months = [add_months(period.bill_month, step) for step in range(-DEMAND_MONTHS, 1)]
    metering = [inputs.calendar.metering_period(month) for month in months]
    removals = [
        change
        for change in inputs.equipment_changes
        if change.agreed_kw is not None and metering[0].start <= change.day <= period.start
    ]
    if removals:
        since, floor, peaks = removals[-1].day, removals[-1].agreed_kw, []
    else:
        first = _first_of_continuous_supply(inputs)
        since, floor, peaks = first.start, None, list(_peaks_before_supply(inputs, first, metering[0].start))
    spans = [(max(each.start, since), min(each.end, period.start)) for each in metering]
    return _History([(start, end) for start, end in spans if start < end], peaks, floor)


def _demand_kw(watt_hours: int) -> Decimal:
    """A half-hour's demand in kW: twice its kWh."""
    return Decimal(watt_hours * 2) / 1000


def _supplied_peak(inputs: BillingInputs, start: date, end: date) -> Decimal:
    """The peak demand of these days: as agreed where there is an agreement, and otherwise as metered."""
    for row in inputs.agreements:
        if row.peak_kw is not None and row.start < end and row.end > start:
            rest = [days for days in ((start, row.start), (row.end, end)) if days[0] < days[1]]
            return max([row.peak_kw, *(_supplied_peak(inputs, *days) for days in rest)])
    return _metered_peak(inputs, start, end)


def _metered_peak(inputs: BillingInputs, start: date, end: date) -> Decimal:
    lowest, highest = inputs.series.extremes(start, end)
    if lowest != MISSING and not inputs.series.has_hourly(start, end):
        return _demand_kw(highest)
    totals = totals_for(inputs, start, end)
    if totals.peak_kw is not None:
        return totals.peak_kw
    if totals.kwh == 0:
        return Decimal(0)
    raise MissingInput(
        "peak",
        "Contract power depends on the peak demand of {first} to {last}, which is missing.",
        first=start,
        last=end - timedelta(1),
    )


def _first_of_continuous_supply(inputs: BillingInputs) -> Tenancy:
    """This contract, or the earliest of the same customer's that lead up to it without a break."""
    contract = inputs.contract
    first = Tenancy._make(getattr(contract, name) for name in Tenancy._fields)
    for tenancy in reversed(inputs.tenancies):
        if tenancy.end == first.start and tenancy.customer_id == first.customer_id:
            first = tenancy
    return first


def _peaks_before_supply(inputs: BillingInputs, first: Tenancy, since: date) -> Iterator[Decimal]:
    """The customer's peaks under a previous retailer. A previous occupant's do not count."""
    if first.start_kind == Contract.StartKind.MOVE_IN:
        return
    vacated = max(
        (each.end for each in inputs.tenancies if each.end and each.end <= first.start), default=date.min
    )
    for total in inputs.totals:
        # The middle of a period tells its bill month even if a reading slipped by some days.
        middle = total.start + (total.end - total.start) / 2
        if (
            total.peak_kw is not None
            and vacated <= total.start
            and total.end <= first.start
            and middle >= since
        ):
            yield total.peak_kw
    # Half-hours come with the premises, so they are the customer's own only if staff say this is a switch.
    if first.start_kind == Contract.StartKind.SWITCH and max(since, vacated) < first.start:
        highest = inputs.series.extremes(max(since, vacated), first.start).highest
        if highest != MISSING:
            yield _demand_kw(highest)
