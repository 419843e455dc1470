"""The fuel and island adjustments, by formula or by a published unit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from common.errors import Refusal
from common.translation import gettext as _
from common.translation import gettext_noop, pgettext
from tariffs.terms.base import (
    LARGEST_AMOUNT,
    Amount,
    Cheaper,
    Figure,
    Rule,
    Shown,
)
from tariffs.terms.words import Row, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

FUEL_BLOCK = "fuel_block"


class FuelFormula(Rule):
    """A fuel adjustment formula. `rate` is the change in yen/kWh for each 1,000 yen from `base`.

    `block_rate` is the same for the whole of a minimum block, in yen.
    """

    alpha: Annotated[Amount, Shown("Weight of crude oil (α)"), Cheaper("lower")]
    beta: Annotated[Amount, Shown("Weight of LNG (β)"), Cheaper("lower")]
    gamma: Annotated[Amount, Shown("Weight of coal (γ)"), Cheaper("lower")]
    base: Annotated[int, Field(ge=0, le=LARGEST_AMOUNT), Shown("Base fuel price (yen/kl)"), Cheaper("higher")]
    cap: Annotated[
        int | None, Field(ge=0, le=LARGEST_AMOUNT), Shown("Cap, if any (yen/kl)"), Cheaper("lower", "added")
    ] = None
    rate: Annotated[Amount, Shown("Change for each 1,000 yen (yen/kWh)")]
    block_rate: Annotated[
        Amount | None,
        Shown(
            "The same for the minimum block (yen)", help=gettext_noop("Only for a plan with a minimum block.")
        ),
    ] = None

    @model_validator(mode="after")
    def _cap_above_base(self) -> Self:
        if self.cap is not None and self.cap < self.base:
            raise Refusal("The cap is below the base fuel price.", field="fuel")
        return self

    def check(self, terms: "Terms") -> None:
        if (self.block_rate is not None) != bool(terms.block_kwh):
            raise Refusal(
                "Give the change for the minimum block if the plan has one, and only then.",
                field="fuel" if self is terms.fuel else "island",
            )

    def rows(self, terms: "Terms | None", key: str) -> Iterator[Row]:
        weights = _("Crude oil × {alpha:.4f} + LNG × {beta:.4f} + coal × {gamma:.4f}")
        weights = weights.format(alpha=self.alpha, beta=self.beta, gamma=self.gamma)
        cap = pgettext("terms", "No cap") if self.cap is None else price_text(self.cap, "kl")
        yield Row(f"{key}.weights", _("Average fuel price"), weights, self.clause)
        yield Row(f"{key}.base", _("Base fuel price"), price_text(self.base, "kl"), self.clause)
        yield Row(f"{key}.cap", _("Cap on the average"), cap, self.clause)
        yield Row(
            f"{key}.rate", _("For each 1,000 yen from the base"), price_text(self.rate, "kWh"), self.clause
        )
        if self.block_rate is not None:
            yield Row(
                f"{key}.block_rate",
                _("The same for the minimum block"),
                price_text(self.block_rate),
                self.clause,
            )

    def figures(self, terms: "Terms", key: str) -> Iterator[Figure]:
        yield Figure("fuel_prices")

    def moves(self, key: str) -> tuple[str, str]:
        moves = _("It follows the import prices of fuel, and changes every month.")
        text = _("{moves} It has no cap.")
        if self.cap is not None:
            text = _("{moves} It stops rising once the average fuel price reaches {cap}.")
        name = _("Fuel adjustment") if key == "fuel" else _("Island adjustment")
        return name, text.format(moves=moves, cap=price_text(self.cap or 0, "kl"))


class PublishedFuel(Rule):
    """A fuel adjustment with no formula: the retailer publishes its unit for each bill month."""

    includes_government_discount: Annotated[
        bool, Shown("The published unit already includes the government discount")
    ]

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        value = _("Published for each bill month")
        if self.includes_government_discount:
            value = _("Published for each bill month, with the government discount included")
        yield Row("fuel.published", _("Adjustment unit"), value, self.clause)

    def figures(self, terms: "Terms", key: str) -> Iterator[Figure]:
        yield Figure("fuel_unit")
        if terms.block_kwh:
            yield Figure("fuel_block", FUEL_BLOCK)

    def moves(self, key: str) -> tuple[str, str]:
        return _("Fuel adjustment"), _("We publish its unit for each bill month. It has no cap.")
