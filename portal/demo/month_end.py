"""Closed books for the sample site, with last month left for the visitor to close."""

from datetime import date, datetime

from billing.accounting.closing import close_month
from common.months import add_months


def close_earlier_months(*, today: date, now: datetime) -> None:
    """Call it last: whatever is added afterwards for these months' days is booked in the open one."""
    close_month(month=add_months(today, -2), today=today, now=now, closed_by="clerk@example.com")
