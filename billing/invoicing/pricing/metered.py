"""Choosing a period's usage from an agreement, its half-hours or its totals, or saying what is missing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from billing.invoicing.pricing.inputs import BillingInputs
from billing.invoicing.snapshot import UsageSource
from billing.metering.estimates.workings import AgreedUsage
from billing.metering.models import UsageAgreement
from billing.metering.store import MISSING, WattHours
from billing.rating.inputs import Usage
from billing.rating.measure import Span, measure_half_hours, measure_total
from common.errors import MissingInput
from common.text import Text
from tariffs.terms.calendar import SLOTS_A_DAY, slot_time


@dataclass(slots=True)
class Metered:
    """A period's usage, with one entry in `usages` for each span, and where it came from."""

    source: UsageSource
    usages: list[Usage]
    power_factor: Decimal | None = None
    maintenance: bool = False
    agreed: AgreedUsage | None = None
    # In 1/`scale` kWh. Agreed usage is spread evenly, so that a market plan bills it at the mean unit.
    half_hours: NDArray[Any] | None = None
    scale: int = 1000


@dataclass(slots=True)
class Totals:
    """What the stored totals say about a period. kWh and peak need totals that cover exactly its days."""

    kwh: Decimal | None = None
    peak_kw: Decimal | None = None
    power_factor: Decimal | None = None
    maintenance: bool = False


def totals_for(inputs: BillingInputs, start: date, end: date) -> Totals:
    """Combine the period totals that cover these days. The result is empty if they leave a gap."""
    rows = [row for row in inputs.totals if row.start < end and row.end > start]
    contiguous = all(earlier.end == later.start for earlier, later in pairwise(rows))
    if not rows or not contiguous or rows[0].start > start or rows[-1].end < end:
        return Totals()
    totals = Totals(maintenance=all(row.maintenance for row in rows))
    if len({row.power_factor for row in rows}) == 1:
        totals.power_factor = rows[0].power_factor
    if (rows[0].start, rows[-1].end) == (start, end):
        kwh = [row.kwh for row in rows if row.kwh is not None]
        peaks = [row.peak_kw for row in rows if row.peak_kw is not None]
        totals.kwh = sum(kwh, Decimal(0)) if len(kwh) == len(rows) else None
        totals.peak_kw = max(peaks) if len(peaks) == len(rows) else None
    return totals


def metered_usage(inputs: BillingInputs, month: date, spans: Sequence[Span]) -> Metered:
    """The period's usage from an agreement, else from complete half-hours, else from period totals."""
    if all(span.terms.is_reserve for span in spans):
        return Metered("none", measure_total(spans, Decimal(0)))
    start, end = spans[0].start, spans[-1].end
    totals = totals_for(inputs, start, end)
    if agreement := agreement_for(inputs, month, start, end):
        return _agreed(agreement.usage, spans, totals)
    watt_hours = inputs.series.between(start, end)
    if watt_hours.min() != MISSING:
        _check_total(watt_hours, totals)
        usages = measure_half_hours(spans, watt_hours)
        if inputs.series.has_hourly(start, end):
            for usage in usages:
                usage.peak_kw = totals.peak_kw
        return Metered("half_hours", usages, totals.power_factor, totals.maintenance, half_hours=watt_hours)
    if totals.kwh is None or any(span.terms.needs_half_hours for span in spans):
        raise _gap(watt_hours, start, end)
    usages = measure_total(spans, totals.kwh, totals.peak_kw)
    return Metered("total", usages, totals.power_factor, totals.maintenance)


def metered_kwh(inputs: BillingInputs, start: date, end: date) -> Decimal:
    """The kWh that the meter recorded on these days, ignoring any agreed usage."""
    totals, watt_hours = totals_for(inputs, start, end), inputs.series.between(start, end)
    if watt_hours.min() != MISSING:
        _check_total(watt_hours, totals)
        return _sum_kwh(watt_hours)
    if totals.kwh is None:
        raise _gap(watt_hours, start, end)
    return totals.kwh


def agreement_for(inputs: BillingInputs, month: date, start: date, end: date) -> UsageAgreement | None:
    """The month's live usage agreement, if any. Raises `MissingInput` if its days have changed."""
    for row in inputs.agreements:
        if (row.contract_id, row.bill_month) == (inputs.contract.pk, month):
            if (row.start, row.end) != (start, end):
                raise MissingInput(
                    "conflict",
                    "Usage was agreed for {first} to {last}, but the period has changed. Agree it again.",
                    first=row.start,
                    last=row.end - timedelta(1),
                )
            return row
    return None


def band_names(spans: Sequence[Span]) -> tuple[Text, ...]:
    """The period's time bands, if it has any."""
    sets = {
        tuple(band.name for band in span.terms.energy.bands if band.name)
        for span in spans
        if span.terms.energy and span.terms.has_time_bands
    }
    if len(sets) > 1:
        raise MissingInput("usage", "The time bands change inside this period, so it needs half-hours.")
    return next(iter(sets), ())


def _agreed(agreed: AgreedUsage, spans: Sequence[Span], totals: Totals) -> Metered:
    if [band.name.ja for band in agreed.bands] != [name.ja for name in band_names(spans)]:
        raise MissingInput("conflict", "The time bands have changed since usage was agreed. Agree it again.")
    band_kwh = [band.kwh for band in agreed.bands]
    usages = measure_total(spans, Decimal(agreed.estimate.kwh), agreed.peak_kw, band_kwh)
    power_factor = totals.power_factor if agreed.power_factor is None else agreed.power_factor
    slots = (spans[-1].end - spans[0].start).days * SLOTS_A_DAY
    evenly = np.full(slots, sum(usage.kwh for usage in usages))
    return Metered("agreed", usages, power_factor, totals.maintenance, agreed, evenly, slots)


def _sum_kwh(watt_hours: WattHours) -> Decimal:
    return Decimal(int(watt_hours.sum(dtype=np.int64))) / 1000


def _check_total(watt_hours: WattHours, totals: Totals) -> None:
    if totals.kwh is None:
        return
    # A meter's register shows whole kWh, so the two may rightly differ by anything less than one.
    summed = _sum_kwh(watt_hours)
    if abs(summed - totals.kwh) >= 1:
        raise MissingInput(
            "conflict",
            "The half-hours sum to {summed} kWh, but the period's total is {total} kWh.",
            summed=f"{summed:f}",
            total=f"{totals.kwh.normalize():f}",
        )


def _gap(watt_hours: WattHours, start: date, end: date) -> MissingInput:
    missing = np.flatnonzero(watt_hours == MISSING)
    if len(missing) == len(watt_hours):
        return MissingInput(
            "usage",
            "There is no usage that can price {first} to {last}.",
            first=start,
            last=end - timedelta(1),
        )
    day, slot = divmod(int(missing[0]), SLOTS_A_DAY)
    return MissingInput(
        "usage",
        "Half-hours missing: {count}, the first at {day} {time}.",
        count=len(missing),
        day=start + timedelta(day),
        time=slot_time(slot),
    )
