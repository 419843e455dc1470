"""`{% load price_tags %}`: the units of a market-linked plan."""

from datetime import date

from django import template
from django.utils import timezone

from billing.contracts.models import Contract
from billing.insights.usage import OwnUsage
from billing.insights.usage_prices import DayPrices, coming_days, day_prices

register = template.Library()


@register.simple_tag
def coming_prices(contract: Contract) -> list[tuple[date, DayPrices | None]]:
    """Today and tomorrow with their units, as far as the contract is market-linked on them."""
    own = OwnUsage(contract, timezone.localdate())
    return [(day, day_prices(own, day)) for day in coming_days(own)]
