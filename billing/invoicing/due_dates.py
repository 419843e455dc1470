"""The banks' calendar, and the due date that follows from it."""

from datetime import date, timedelta

from django.conf import settings

from billing.rating.bands import is_holiday
from tariffs.terms.calendar import Holidays

_BANK_HOLIDAYS = Holidays(weekdays=(5, 6), national=True, dates=("12-31", "01-01", "01-02", "01-03"))


def is_bank_holiday(day: date) -> bool:
    return is_holiday(_BANK_HOLIDAYS, day)


def bank_day_from(day: date) -> date:
    """That day if banks are open, or else the next on which they are."""
    while is_bank_holiday(day):
        day += timedelta(1)
    return day


def next_bank_day(day: date) -> date:
    return bank_day_from(day + timedelta(1))


def due_date(*, closing_day: date, issued_on: date) -> date:
    """The first bank day that is far enough from both the closing reading and the day of issue."""
    earliest = max(
        closing_day + timedelta(settings.PAYMENT_DUE_DAYS),
        issued_on + timedelta(settings.PAYMENT_NOTICE_DAYS),
    )
    return bank_day_from(earliest)
