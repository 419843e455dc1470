"""Charges whose unit is set from time to time, other than fuel's."""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import model_validator

from common import formats
from common.errors import Refusal
from common.text import localised
from common.translation import gettext as _
from common.translation import gettext_noop
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Figure,
    Name,
    Per,
    Rule,
    Shown,
)
from tariffs.terms.market import FromSpot, check_area
from tariffs.terms.words import Row, listed, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

# A quote's `units` has these beside the adjustments' codes.
RESERVED_CODES = ("fuel", "fuel_block", "levy", "government_discount")
_PER = {
    "kwh": gettext_noop("For each kWh"),
    "kw": gettext_noop("For each kW"),
    "contract": gettext_noop("For each contract"),
}


class MonthlyAdjustment(Rule):
    """A line with a signed unit for each bill month, such as a capacity contribution.

    Staff enter the unit, unless it comes `from_spot`. 10 A or 1 kVA count as 1 kW.
    """

    name: Annotated[Name, Shown("Name on the bill"), Cheaper("changed")]
    per: Annotated[Per, Shown("Charged", choices=_PER)]
    deemed_kw: Annotated[
        Amount | None,
        Shown(
            "kW that a contract counts as",
            help=gettext_noop("Only for a charge per kW on a plan without a size."),
        ),
    ] = None
    from_spot: Annotated[FromSpot | None, Shown("The unit follows the mean spot price")] = None

    def check(self, terms: "Terms") -> None:
        if self.per == "kw" and terms.size is None and self.deemed_kw is None:
            raise Refusal(
                "On a plan without a size, a charge per kW needs its deemed kW.", field="adjustments"
            )
        if self.from_spot:
            check_area(terms, "adjustments")
            if self.per != "kwh":
                raise Refusal("A unit that follows the spot price is charged per kWh.", field="adjustments")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        per = _(_PER[self.per])
        if self.per == "kw" and terms.size is None and self.deemed_kw is not None:
            per = _("For each kW, with a contract counted as {kw} kW").format(
                kw=formats.number(self.deemed_kw)
            )
        value = (
            self.from_spot.in_words() if self.from_spot else listed(per, _("Published for each bill month"))
        )
        yield Row(key, localised(self.name), value, self.clause)

    def figures(self, terms: "Terms", key: str) -> Iterator[Figure]:
        code = key.partition(".")[2]
        if self.from_spot:
            yield Figure("spot_mean", spot_mean_code(code), self.name, self.from_spot)
        else:
            yield Figure("plan_unit", code, self.name, per=self.per)

    def readings(self) -> Iterator[str]:
        if self.from_spot:
            yield _("The mean spot price is a plain mean, rounded half up to the sen.")

    def moves(self, key: str) -> tuple[str, str]:
        text = _("We publish its unit for each bill month. It has no cap.")
        if self.from_spot:
            text = _("{moves} It has no cap.").format(
                moves=_("It follows the wholesale market, and changes every month.")
            )
        return localised(self.name), text


def spot_mean_code(code: str) -> str:
    return f"{code}.spot_mean"


class Procurement(Rule):
    """The procurement adjustment in yen per kWh. A `ProcurementUnit` within the bounds replaces `unit`."""

    unit: Annotated[Amount, Shown("Price (yen/kWh)"), Cheaper("lower")]
    lowest: Annotated[Amount, Shown("Lowest after a revision"), Cheaper("lower")]
    highest: Annotated[Amount, Shown("Highest after a revision"), Cheaper("lower")]

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if not self.lowest <= self.unit <= self.highest:
            raise Refusal(
                "The unit must be from {lowest} to {highest} yen.",
                field="procurement",
                lowest=self.lowest,
                highest=self.highest,
            )
        return self

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        yield Row(key, *self.moves(key), self.clause)

    def moves(self, key: str) -> tuple[str, str]:
        return _("Procurement adjustment"), self.in_words(self.unit)

    def in_words(self, unit: Decimal) -> str:
        return _("{price}, revised between {lowest} and {highest}").format(
            price=price_text(unit, "kWh"), lowest=price_text(self.lowest), highest=price_text(self.highest)
        )
