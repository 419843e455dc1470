"""When a price applies: seasons, holidays and the hours of a time band."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from common.errors import Refusal, excerpt
from tariffs.terms.base import Frozen, Rule

SLOTS_A_DAY = 48


def _real_day(text: str) -> str:
    try:
        return date.fromisoformat(f"2000-{text}").strftime("%m-%d")
    except ValueError:
        raise Refusal("“{value}” is not a day of the year, written MM-DD.", value=excerpt(text)) from None


DayOfYear = Annotated[str, AfterValidator(_real_day)]
HalfHour = Annotated[str, Field(pattern=r"^(([01][0-9]|2[0-3]):[03]0|24:00)$")]


class Summer(Rule):
    first: DayOfYear = "07-01"
    last: DayOfYear = "09-30"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last < self.first:
            raise Refusal("Summer ends before it starts.", field="summer")
        return self

    def includes(self, day: date) -> bool:
        return self.first <= f"{day.month:02}-{day.day:02}" <= self.last


class Holidays(Rule):
    """The days that a plan's time bands treat as holidays.

    `weekdays` count from Monday as 0. `national` includes substitute and in-between days.
    """

    weekdays: tuple[Annotated[int, Field(ge=0, le=6)], ...] = ()
    national: bool = False
    dates: tuple[DayOfYear, ...] = Field(default=(), max_length=366)


class Window(Frozen):
    """Hours of the day, running past midnight if `end` is not after `start`."""

    start: HalfHour = "00:00"
    end: HalfHour = "24:00"
    days: Literal["all", "workdays", "holidays"] = "all"
    season: Literal["all", "summer", "other"] = "all"

    def slots(self, *, summer: bool, holiday: bool) -> list[int]:
        """The half-hours, 0 to 47, that it covers on such a day."""
        if self.days == ("workdays" if holiday else "holidays"):
            return []
        if self.season == ("other" if summer else "summer"):
            return []
        first, stop = _slot(self.start), _slot(self.end)
        if stop <= first:
            stop += SLOTS_A_DAY
        return [slot % SLOTS_A_DAY for slot in range(first, stop)]


def _slot(time: str) -> int:
    return int(time[:2]) * 2 + int(time[3:]) // 30


def slot_time(slot: int) -> str:
    return f"{slot // 2:02}:{slot % 2 * 30:02}"
