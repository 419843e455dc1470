"""Recognise meter counters that are headed as usage: a counter hardly ever falls, and usage often does."""

from collections.abc import Sequence
from decimal import Decimal
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from billing.metering.store import WattHours
from tariffs.terms.calendar import SLOTS_A_DAY

# Rounding, and splitting an hour, move a value by this many watt-hours.
_JITTER = 1
_HALF_HOURS_A_WEEK = 7 * SLOTS_A_DAY
# Watt-hours below which a series is not refused for its shape alone, and below which it is not even doubted.
_LARGE, _SMALL = 10_000, 1_000
# A counter stands so many of its steps above zero after three weeks. Usage never creeps so slowly for long.
_STEPS_ABOVE_ZERO = 1000


class Verdict(Enum):
    USAGE = auto()
    DOUBTFUL = auto()
    COUNTER = auto()


def judge_half_hours(values: WattHours, *, most: int) -> Verdict:
    """Judge a point's half-hours, in order and without gaps. It can draw `most` watt-hours in one."""
    # A logger may write 0 whenever it fails to read the counter.
    read = values[values != 0]
    if len(values) > len(read) > len(values) // 2 and _judge(read, most) is Verdict.COUNTER:
        return Verdict.COUNTER
    return _judge(values, most)


def _judge(values: WattHours, most: int) -> Verdict:
    steps = values[1:] - values[:-1]
    falls = np.count_nonzero(steps < -_JITTER)
    # A counter falls when it rolls over, is replaced or starts again each day.
    if not len(steps) or falls > (len(values) + 32) // 40:
        return Verdict.USAGE
    rising = steps > _JITTER
    rises = steps[rising]
    # Steps that could be usage, to values that could not.
    climbs = np.count_nonzero(rising & (steps <= most) & (values[1:] > most))
    is_far_beyond = np.count_nonzero(values > most * _HALF_HOURS_A_WEEK) >= min(3, len(values))
    if is_far_beyond or climbs >= 5 or (climbs and len(values) > 2 and values.min() > most):
        return Verdict.COUNTER
    creeps = len(rises) >= 12 and np.median(values) >= _STEPS_ABOVE_ZERO * np.median(rises)
    if values.max() >= _LARGE and (creeps or (not falls and len(rises) > 2 * SLOTS_A_DAY)):
        return Verdict.COUNTER
    return Verdict.DOUBTFUL if len(rises) >= SLOTS_A_DAY // 2 and values.max() > _SMALL else Verdict.USAGE


def are_counters(totals: Sequence[tuple[Decimal, Decimal]]) -> bool:
    """Whether three or more periods' kWh, each with the most that it could be, climb beyond that."""
    return (
        len(totals) > 2
        and totals[0][0] < totals[-1][0]
        and all(kwh > most for kwh, most in totals[1:])
        and all(0 <= kwh - before <= most for (before, _), (kwh, most) in pairwise(totals))
    )
