"""Template filters for the back office."""

from typing import Any

from django import template

register = template.Library()


@register.filter
def trail(parts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    # Unfold loads every tag library while its admin classes, which this needs, are half defined.
    from portal.staff.core import navigation

    return navigation.trail(parts)
