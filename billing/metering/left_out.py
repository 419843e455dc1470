"""The words for a supply point that is left out of a grid operator's message."""

from datetime import date

from billing.metering.slots import day_of, format_slot
from common.errors import Refusal
from tariffs.terms.calendar import SLOTS_A_DAY


def left_out(number: str, cause: Refusal, *, day: date | None = None, slot: int | None = None) -> Refusal:
    """Name the point, and the day or half-hour if the cause lies in one. The cause's `field` is kept."""
    if slot is not None:
        return Refusal(
            "Supply point {number} is left out. {day}, slot {slot} (from {time}): {cause}",
            field=cause.field,
            number=number,
            day=day_of(slot),
            slot=f"{slot % SLOTS_A_DAY + 1:02}",
            time=format_slot(slot).partition(" ")[2],
            cause=cause,
        )
    if day:
        return Refusal(
            "Supply point {number} is left out. {day}: {cause}",
            field=cause.field,
            number=number,
            day=day,
            cause=cause,
        )
    return Refusal(
        "Supply point {number} is left out. {cause}", field=cause.field, number=number, cause=cause
    )
