"""When a price applies: seasons, holidays and the hours of a time band."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from common.errors import Refusal, excerpt
from tariffs.terms.base import Cheaper, Code, Frozen, Name, Rule, Shown

SLOTS_A_DAY = 48
_DAYS_OF_THE_YEAR = [f"{date(2000, 1, 1) + timedelta(offset):%m-%d}" for offset in range(366)]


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


class DateRange(Frozen):
    """Days of every year, running over New Year if `last` is before `first`."""

    first: Annotated[DayOfYear, Shown("First day")]
    last: Annotated[DayOfYear, Shown("Last day")]


class Season(Rule):
    """One of a plan's named seasons, which together cover the year."""

    name: Annotated[Name, Shown("Name on the bill"), Cheaper("changed")]
    ranges: Annotated[tuple[DateRange, ...], Field(min_length=1, max_length=6), Shown("Add days")]


class Year:
    """Which season each day is in. `codes` are `other` and `summer`, unless the plan names its seasons."""

    def __init__(self, summer: Summer, seasons: Mapping[str, Season]) -> None:
        self.are_named = bool(seasons)
        self.codes = tuple(seasons) or ("other", "summer")
        self._places = {}
        for day in _DAYS_OF_THE_YEAR:
            found = [
                place
                for place, season in enumerate(seasons.values())
                if any(_includes(days, day) for days in season.ranges)
            ]
            if seasons and len(found) != 1:
                raise Refusal("{day} must be in exactly one season.", field="seasons", day=day)
            self._places[day] = found[0] if seasons else int(summer.first <= day <= summer.last)

    def place_of(self, day: date) -> int:
        """Where that day's season is in `codes`."""
        return self._places[f"{day.month:02}-{day.day:02}"]


@lru_cache(maxsize=256)
def year_of(summer: Summer, seasons: tuple[tuple[str, Season], ...]) -> Year:
    """Plans with the same seasons share one `Year`, which so can key a cache."""
    return Year(summer, dict(seasons))


def _includes(days: DateRange, day: str) -> bool:
    return days.first <= day <= days.last if days.first <= days.last else not days.last < day < days.first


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
    season: Code = "all"

    def slots(self, *, season: str, holiday: bool) -> list[int]:
        """The half-hours, 0 to 47, that it covers on such a day."""
        if self.days == ("workdays" if holiday else "holidays"):
            return []
        if self.season not in ("all", season):
            return []
        first, stop = _slot(self.start), _slot(self.end)
        if stop <= first:
            stop += SLOTS_A_DAY
        return [slot % SLOTS_A_DAY for slot in range(first, stop)]


def _slot(time: str) -> int:
    return int(time[:2]) * 2 + int(time[3:]) // 30


def slot_time(slot: int) -> str:
    return f"{slot // 2:02}:{slot % 2 * 30:02}"
