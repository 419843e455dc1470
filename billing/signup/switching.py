"""When a switch from another retailer can start."""

from datetime import date, timedelta

from billing.invoicing.due_dates import next_bank_day
from billing.signup.models import Application
from common.months import add_months, day_in

BUSINESS_DAYS = 1
BUSINESS_DAYS_WITH_METER_CHANGE = 8
CALENDAR_DAYS = 2


def earliest_start(matched_on: date, *, meter_change: bool = False) -> date:
    """The first day that leaves the grid company its time. Bank days stand in for its business days."""
    day = matched_on
    for _ in range(BUSINESS_DAYS_WITH_METER_CHANGE if meter_change else BUSINESS_DAYS):
        day = next_bank_day(day)
    return day + timedelta(CALENDAR_DAYS)


def planned_start(application: Application) -> date | None:
    """The day on which supply should start. For a matched switch it is the first reading day possible."""
    if not (application.is_switch and application.matched_on and application.reading_day):
        return application.wished_on
    earliest = earliest_start(application.matched_on, meter_change=application.meter_change)
    reading = day_in(earliest, application.reading_day)
    return reading if reading >= earliest else day_in(add_months(earliest, 1), application.reading_day)
