"""Prices that follow the spot market: each half-hour's, or a monthly unit from its mean."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from common import formats
from common.errors import Refusal
from common.months import add_months
from common.translation import gettext as _
from common.translation import pgettext
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Direction,
    Figure,
    Frozen,
    Rule,
    Shown,
)
from tariffs.terms.calendar import HalfHour, Window
from tariffs.terms.words import DIRECTIONS, Row, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

AREA_WITHOUT_SPOT = "10"
LossPercent = Annotated[Decimal, Field(ge=0, le=50, decimal_places=2)]


def check_area(terms: "Terms", field: str) -> None:
    if terms.area == AREA_WITHOUT_SPOT:
        raise Refusal("Okinawa has no spot price.", field=field)


def _spot_price(price: Decimal) -> str:
    return _("{price} (before loss and tax)").format(price=price_text(price, "kWh"))


def _grossed_up(price: str, loss_percent: Decimal) -> str:
    text = _("{price} ÷ (1 − a loss rate of {loss}%), plus consumption tax")
    return text.format(price=price, loss=formats.number(loss_percent))


class Market(Rule):
    """A charge for each half-hour's kWh at that half-hour's spot price. These figures are before tax."""

    loss_percent: Annotated[LossPercent, Shown("Loss rate (%)"), Cheaper("lower")]
    fee: Annotated[Amount, Shown("Fee, before tax (yen/kWh)"), Cheaper("lower")] = Decimal(0)
    floor: Annotated[
        Amount | None, Shown("Lowest spot price that counts (yen/kWh)"), Cheaper("lower", "removed")
    ] = None
    cap: Annotated[
        Amount | None, Shown("Highest spot price that counts (yen/kWh)"), Cheaper("lower", "added")
    ] = None
    unit_rounding: Annotated[Direction, Shown("Each half-hour's unit, to the sen", choices=DIRECTIONS)] = (
        "down"
    )

    def check(self, terms: "Terms") -> None:
        check_area(terms, "market")
        if self.floor is not None and self.cap is not None and self.cap < self.floor:
            raise Refusal("The highest price is below the lowest.", field="market")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        price = _("The area's JEPX spot price")
        if self.fee:
            price = f"({price} + {price_text(self.fee)})"
        yield Row(
            "market.unit", _("Unit for each half-hour"), _grossed_up(price, self.loss_percent), self.clause
        )
        yield Row(
            "market.rounding",
            _("Each half-hour's unit, to the sen"),
            _(DIRECTIONS[self.unit_rounding]),
            self.clause,
        )
        if self.floor is not None:
            yield Row(
                "market.floor", _("Lowest spot price that counts"), _spot_price(self.floor), self.clause
            )
        cap = pgettext("terms", "No cap") if self.cap is None else _spot_price(self.cap)
        yield Row("market.cap", _("Highest spot price that counts"), cap, self.clause)

    def figures(self, terms: "Terms", key: str) -> Iterator[Figure]:
        yield Figure("spot_prices")

    def readings(self) -> Iterator[str]:
        yield _("Usage by agreement is spread evenly over the period's half-hours.")

    def moves(self, key: str) -> tuple[str, str]:
        moves = _("It follows the wholesale market every half-hour, and can rise sharply.")
        text = (
            _("{moves} It has no cap.")
            if self.cap is None
            else _("{moves} A spot price above {cap} counts as that.")
        )
        return _("Market-linked charge"), text.format(moves=moves, cap=_spot_price(self.cap or Decimal(0)))


class FromSpot(Frozen):
    """A monthly unit from how far the area's mean spot price lies above `upper` or below `lower`.

    The mean is of `months` months, from `first_day` of the month that is `months_before` the bill month.
    """

    upper: Annotated[Amount, Shown("Added above a mean of (yen/kWh)"), Cheaper("higher")]
    lower: Annotated[Amount, Shown("Taken off below a mean of (yen/kWh)"), Cheaper("higher")]
    loss_percent: Annotated[LossPercent, Shown("Loss rate (%)")]
    months_before: Annotated[
        int, Field(ge=1, le=12), Shown("The window starts, months before the bill month")
    ] = 1
    first_day: Annotated[int, Field(ge=1, le=28), Shown("On this day of that month")] = 1
    months: Annotated[int, Field(ge=1, le=12), Shown("And lasts (months)")] = 1
    start: Annotated[HalfHour, Shown("Hours counted, from")] = "00:00"
    end: Annotated[HalfHour, Shown("Hours counted, until")] = "24:00"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.upper < self.lower:
            raise Refusal("The highest price is below the lowest.", field="upper")
        if self.months > self.months_before:
            raise Refusal("The window must end by the bill month.", field="months")
        return self

    def days(self, bill_month: date) -> tuple[date, date]:
        """The window's first day, and the day after its last."""
        first = add_months(bill_month, -self.months_before)
        return first.replace(day=self.first_day), add_months(first, self.months).replace(day=self.first_day)

    def slots(self) -> list[int]:
        return Window(start=self.start, end=self.end).slots(season="", holiday=False)

    def in_words(self) -> str:
        text = _(
            "The mean spot price is of {start}–{end}, over {months} month(s) from day {day} of the month"
            " {before} before the bill month. The unit is {unit}."
        )
        gap = _("its part above {upper} or below {lower}").format(
            upper=price_text(self.upper), lower=price_text(self.lower)
        )
        window = {"months": self.months, "day": self.first_day, "before": self.months_before}
        return text.format(start=self.start, end=self.end, unit=_grossed_up(gap, self.loss_percent), **window)
