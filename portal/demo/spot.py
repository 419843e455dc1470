"""Invented spot prices."""

from datetime import date
from random import Random

from billing.rating.bands import days_between
from tariffs.models import SpotDay
from tariffs.terms.calendar import SLOTS_A_DAY

# In sen, for each hour: cheap under the midday sun, and dear in the evening.
_USUAL = (
    *(1150, 1100, 1080, 1070, 1080, 1130, 1250, 1300, 1200, 1050, 900, 780),
    *(650, 760, 950, 1200, 1550, 1850, 1950, 1800, 1600, 1450, 1330, 1220),
)


def add_sample_spot_prices(area: str, start: date, end: date) -> None:
    """Store sample prices for the days from `start` up to `end` that have none. A day's never vary."""
    days = (
        SpotDay(area=area, day=day, prices=_prices(Random(f"{area} {day}")), is_sample=True)
        for day in days_between(start, end)
    )
    SpotDay.objects.bulk_create(days, ignore_conflicts=True)


def _prices(random: Random) -> list[int]:
    percent = random.randint(85, 120)
    return [_USUAL[slot // 2] * percent // 100 + random.randint(-60, 60) for slot in range(SLOTS_A_DAY)]
