"""Sample half-hourly loads that look like a home's or a business's."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from billing.metering.store import WattHours
from billing.rating.bands import days_between

# Percent of the day's average, for each two hours from midnight.
HOME = (62, 50, 55, 118, 95, 80, 85, 82, 125, 185, 165, 98)
NIGHT_OWL = (170, 195, 160, 95, 60, 48, 52, 55, 80, 105, 95, 85)
BUSINESS = (40, 38, 42, 75, 150, 175, 178, 170, 140, 90, 58, 44)
# Percent of the year's average, January to December.
SEASONS = (135, 128, 106, 84, 74, 82, 112, 126, 102, 78, 88, 118)


@dataclass(frozen=True)
class Load:
    shape: tuple[int, ...]
    kwh_a_month: int
    weekend_percent: int = 108


def half_hours(load: Load, start: date, end: date, seed: int) -> WattHours:
    days = days_between(start, end)
    random = np.random.default_rng(seed)
    steps = np.repeat(load.shape, 4)
    shape = (np.roll(steps, 1) + steps + np.roll(steps, -1)) // 3
    by_day = [
        SEASONS[day.month - 1] * (load.weekend_percent if day.weekday() > 4 else 100) // 100 for day in days
    ]
    weather = np.array(by_day) * random.integers(86, 115, len(days)) // 100
    spread = 30 if load.kwh_a_month < 2000 else 7
    noise = random.integers(100 - spread, 101 + spread, (len(days), len(shape)))
    average = load.kwh_a_month * 1000 // (30 * len(shape))
    return (average * np.outer(weather, shape) * noise // 100**3).astype(np.int32).ravel()
