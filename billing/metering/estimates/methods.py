"""The methods of estimating usage in annex 3 of the GREENa power terms.

Each raises `Refusal` where it does not apply.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from billing.metering.estimates.workings import (
    ByDays,
    ByEquipment,
    ByErrorRate,
    ByReference,
    Days,
    Estimate,
    Load,
    Method,
    Onset,
    estimate,
)
from billing.rating.measure import in_kw
from common.errors import Refusal, excerpt
from tariffs.terms.size import UNIT_SYMBOLS

# How many bill months back each history method looks, oldest first.
MONTHS_BACK: dict[Method, tuple[int, ...]] = {
    "previous_month": (1,),
    "last_year": (12,),
    "three_months": (3, 2, 1),
}
LEAST_REPLACEMENT_DAYS = 10


@dataclass(frozen=True, slots=True)
class Supplied:
    """Days at one contract size, in `unit` (`amperes`, `kva` or `kw`). No size means it follows demand."""

    start: date
    end: date
    size: Decimal | None
    unit: str

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def from_history(method: Method, kwh: int, past: Sequence[Supplied], period: Sequence[Supplied]) -> Estimate:
    """Scale past kWh to the period by days, or by days × contract size if the size has varied."""
    both = [*past, *period]
    sizes = {None if each.size is None else in_kw(each.size, each.unit) for each in both}
    if len(sizes) == 1 or None in sizes:
        measured, agreed = _days(past), _days(period)
    else:
        mixed = len({each.unit for each in both}) > 1
        measured, agreed = _sized_days(past, as_kw=mixed), _sized_days(period, as_kw=mixed)
    return estimate(method, ByDays(Decimal(kwh), measured, agreed, past[0].start, past[-1].end))


def _days(supplied: Sequence[Supplied]) -> tuple[Days, ...]:
    return (Days(sum(each.days for each in supplied)),)


def _sized_days(supplied: Sequence[Supplied], *, as_kw: bool) -> tuple[Days, ...]:
    def size(each: Supplied) -> tuple[Decimal | None, str]:
        if as_kw and each.size is not None:
            return in_kw(each.size, each.unit), UNIT_SYMBOLS["kw"]
        return each.size, UNIT_SYMBOLS[each.unit]

    return tuple(Days(sum(each.days for each in run), *key) for key, run in groupby(supplied, size))


def from_equipment(loads: Sequence[Load], days: int) -> Estimate:
    for load in loads:
        if load.hours > days * 24:
            raise Refusal(
                "“{name}” cannot have run for longer than the period's {hours} hours.",
                name=excerpt(load.name),
                hours=days * 24,
            )
    return estimate("equipment", ByEquipment(tuple(loads)))


def from_replacement_meter(kwh: Decimal, measured_days: int, days: int) -> Estimate:
    if measured_days < LEAST_REPLACEMENT_DAYS:
        raise Refusal(
            "The replacement meter must have measured at least {days} days.", days=LEAST_REPLACEMENT_DAYS
        )
    return estimate("replacement", ByDays(kwh, (Days(measured_days),), (Days(days),)))


def from_reference_meter(kwh: Decimal) -> Estimate:
    return estimate("reference", ByReference(kwh))


def from_error_rate(
    metered_kwh: Decimal, percent: Decimal, onset: Onset, raised_on: date | None, end: date
) -> Estimate:
    """Correct the metered kWh of the period that closes on `end` by the meter's error rate.

    An error of unknown onset reaches back only to the period in which it was raised.
    """
    if percent == 0 or abs(percent) >= 100:
        raise Refusal("The error rate must be between −100% and +100%, and not 0.")
    if onset == "known":
        raised_on = None
    elif raised_on is None:
        raise Refusal("Enter the day of the request or discovery.")
    elif end <= raised_on:
        raise Refusal(
            "An error of unknown onset is corrected only from the period that includes {day}.", day=raised_on
        )
    return estimate("error_rate", ByErrorRate(metered_kwh, percent, onset, raised_on))
