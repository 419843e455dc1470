"""Half-hours numbered from the start of the calendar, so that a file's times are plain integers."""

from datetime import date, datetime, timedelta

from common.errors import Refusal, excerpt
from tariffs.terms.calendar import SLOTS_A_DAY

HALF_HOUR = timedelta(minutes=30)


def first_slot(day: date) -> int:
    return day.toordinal() * SLOTS_A_DAY


def day_of(slot: int) -> date:
    return date.fromordinal(slot // SLOTS_A_DAY)


def slots_in(since_midnight: timedelta, written: str) -> int:
    """The number of half-hours in a time of day. `written` is the cell, for the refusal."""
    count, left_over = divmod(since_midnight, HALF_HOUR)
    if left_over:
        raise Refusal("“{value}” is not on the hour or the half-hour.", value=excerpt(written))
    return count


def slot_at(moment: datetime, written: str) -> int:
    midnight = moment.replace(hour=0, minute=0, second=0)
    return first_slot(moment.date()) + slots_in(moment - midnight, written)


def format_slot(slot: int) -> str:
    hour, half = divmod(slot % SLOTS_A_DAY, 2)
    return f"{day_of(slot)} {hour:02}:{half * 30:02}"


def format_kwh(watt_hours: int) -> str:
    return f"{watt_hours // 1000}.{watt_hours % 1000:03}"
