"""Which band and season each half-hour of a period belongs to."""

from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Any, NamedTuple

import holidays
import numpy as np
from numpy.typing import NDArray

from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY, Holidays, Year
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
    return _slot_bands(terms.energy, terms.year, terms.holidays, start, end)


def sums_by_band(terms: Terms, start: date, end: date, values: NDArray[Any]) -> list[int]:
    """The sums of the period's half-hours: for each band, one for each of `terms.year.codes`."""
    grouping = _grouping(terms.energy, terms.year, terms.holidays, start, end)
    sums = [0] * grouping.size
    in_order = values if grouping.order is None else values.take(grouping.order)
    found = np.add.reduceat(in_order, grouping.starts).tolist()
    for group, total in zip(grouping.groups, found, strict=True):
        sums[group] = total
    return sums


def _slot_bands(
    energy: Energy | None, year: Year, rule: Holidays, start: date, end: date
) -> NDArray[np.int8]:
    kinds = [(year.codes[year.place_of(day)], is_holiday(rule, day)) for day in days_between(start, end)]
    if energy is None:
        return np.zeros(len(kinds) * SLOTS_A_DAY, np.int8)
    patterns = {kind: energy.band_of_each_slot(season=kind[0], holiday=kind[1]) for kind in set(kinds)}
    return np.array([patterns[kind] for kind in kinds], np.int8).ravel()


class _Grouping(NamedTuple):
    """How to sum half-hours by band and season.

    Once put in `order`, if any, the half-hours of each of `groups` lie together from one of `starts`.
    """

    order: NDArray[np.intp] | None
    starts: NDArray[np.intp]
    groups: list[int]
    size: int


@lru_cache(maxsize=512)
def _grouping(energy: Energy | None, year: Year, rule: Holidays, start: date, end: date) -> _Grouping:
    seasons = np.repeat([year.place_of(day) for day in days_between(start, end)], SLOTS_A_DAY)
    group_of_slot = _slot_bands(energy, year, rule, start, end).astype(int) * len(year.codes) + seasons
    order = np.argsort(group_of_slot, kind="stable")
    groups, starts = np.unique(group_of_slot[order], return_index=True)
    return _Grouping(
        order if len(groups) > 1 else None,
        starts,
        groups.tolist(),
        len(year.codes) * (len(energy.bands) if energy else 1),
    )
