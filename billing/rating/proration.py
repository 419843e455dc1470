"""The share of a month that a part is billed for."""

from decimal import Decimal

from billing.rating.inputs import Part, Request
from billing.rating.results import Factor
from billing.rating.rounding import to_whole
from common.months import days_in_month
from tariffs.terms.arithmetic import Proration


def share_of_month(request: Request, part: Part, rule: Proration) -> Factor | None:
    """The part's days over the days of a whole period, or None if it is billed as a whole month."""
    days, metering = request.days, request.metering
    metered_days = (metering.end - metering.start).days
    month_days = days_in_month(request.start)
    if days < metered_days:
        divisor = metered_days
    elif abs(days - month_days) > rule.tolerance_days:
        divisor = month_days
    elif len(request.parts) > 1:
        divisor = days
    else:
        return None
    if rule.divisor == "calendar_month":
        divisor = days_in_month(metering.usual_start)
    return Factor("days", Decimal(part.days), divisor)


def prorate_limit(kwh: Decimal, share: Factor | None, rule: Proration) -> int:
    """Scale a tier's width or a discount's limit by the part's share, and round it to whole kWh."""
    if share is not None:
        if rule.limit_share_places is None:
            kwh = kwh * share.value / share.per
        else:
            steps = 10**rule.limit_share_places
            kwh = kwh * (share.value * steps // share.per) / steps
    return to_whole(kwh, rule.limit_rounding)
