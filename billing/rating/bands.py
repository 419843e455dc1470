"""Which band and season each half-hour of a period belongs to."""

from datetime import date, timedelta
from functools import cache, lru_cache

import holidays
import numpy as np
from numpy.typing import NDArray

from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY, Holidays, Summer
from tariffs.terms.energy import Energy


@cache
def _national_holidays(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("JP", years=year))


def is_national_holiday(day: date) -> bool:
    return day in _national_holidays(day.year)


def is_holiday(rule: Holidays, day: date) -> bool:
    return (
        day.weekday() in rule.weekdays
        or f"{day.month:02}-{day.day:02}" in rule.dates
        or (rule.national and is_national_holiday(day))
    )


def days_between(start: date, end: date) -> list[date]:
    return [start + timedelta(offset) for offset in range((end - start).days)]


def slot_bands(terms: Terms, start: date, end: date) -> NDArray[np.int8]:
    """For each half-hour from 00:00 on `start`, its band's place in the plan's bands."""
    return _slot_bands(terms.energy, terms.summer, terms.holidays, start, end)


def slot_masks(terms: Terms, start: date, end: date) -> NDArray[np.int64]:
    """Two rows of 0 and 1 for each band: its half-hours in the other season, then those in summer."""
    return _slot_masks(terms.energy, terms.summer, terms.holidays, start, end)


def _slot_bands(
    energy: Energy | None, summer: Summer, rule: Holidays, start: date, end: date
) -> NDArray[np.int8]:
    kinds = [(summer.includes(day), is_holiday(rule, day)) for day in days_between(start, end)]
    if energy is None:
        return np.zeros(len(kinds) * SLOTS_A_DAY, np.int8)
    patterns = {kind: energy.band_of_each_slot(summer=kind[0], holiday=kind[1]) for kind in set(kinds)}
    return np.array([patterns[kind] for kind in kinds], np.int8).ravel()


@lru_cache(maxsize=512)
def _slot_masks(
    energy: Energy | None, summer: Summer, rule: Holidays, start: date, end: date
) -> NDArray[np.int64]:
    in_summer = np.repeat([summer.includes(day) for day in days_between(start, end)], SLOTS_A_DAY)
    rows = _slot_bands(energy, summer, rule, start, end) * 2 + in_summer
    row_count = 2 * (len(energy.bands) if energy else 1)
    return (np.arange(row_count)[:, np.newaxis] == rows).astype(np.int64)
