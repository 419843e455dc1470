"""A plan version's terms, put together from the kinds of rule."""

import json
from functools import cached_property, lru_cache
from typing import Literal, Self

from pydantic import Field, model_validator

from common.errors import Refusal
from common.text import Text
from tariffs.terms.base import Frozen, Rule
from tariffs.terms.calendar import Holidays, Summer
from tariffs.terms.charges import (
    Basic,
    Excess,
    FuelFormula,
    Minimum,
    Points,
    Procurement,
    Proration,
    PublishedFuel,
    Rounding,
    SavingDiscount,
    Size,
)
from tariffs.terms.energy import Energy

# By the first two digits of a supply point number.
AREAS = {
    "01": Text("北海道", "Hokkaido"),
    "02": Text("東北", "Tohoku"),
    "03": Text("東京", "Tokyo"),
    "04": Text("中部", "Chubu"),
    "05": Text("北陸", "Hokuriku"),
    "06": Text("関西", "Kansai"),
    "07": Text("中国", "Chugoku"),
    "08": Text("四国", "Shikoku"),
    "09": Text("九州", "Kyushu"),
    "10": Text("沖縄", "Okinawa"),
}
CARBON_NEUTRAL_RATE = "carbon_neutral"


class Eligibility(Rule):
    """Who may have the plan. `confirm` lists what only staff can check.

    A lighting plan and a motive-power plan are never offered in place of each other.
    """

    load: Literal["any", "lighting", "power"] = "any"
    individuals_only: bool = False
    term_under_a_year: bool = False
    confirm: tuple[Text, ...] = ()


class Changes(Rule):
    """When a contract may change. A commitment lasts until the first anniversary month's reading day.

    A price rise is announced more than `price_rise_notice_days` ahead, and until that many days before it
    starts the customer may change plan or leave.
    """

    plan_locked: bool = False
    size_locked: bool = False
    price_rise_notice_days: int = Field(default=0, ge=0, le=365)


class Terms(Frozen):
    """All the rules of a plan version. `assumed` lists readings chosen where its document is unclear."""

    document: str = Field(default="", max_length=200)
    voltage: Literal["low", "high", "extra_high"]
    area: str = Field(pattern=r"^(0[1-9]|10)$")
    size: Size
    basic: Basic
    excess: Excess | None = None
    energy: Energy | None = None
    summer: Summer = Summer()
    holidays: Holidays = Holidays()
    discount: SavingDiscount | None = None
    fuel: FuelFormula | PublishedFuel
    island: FuelFormula | None = None
    procurement: Procurement | None = None
    carbon_neutral: Rule | None = None
    minimum: Minimum | None = None
    points: Points | None = None
    proration: Proration = Proration()
    rounding: Rounding = Rounding()
    eligibility: Eligibility = Eligibility()
    changes: Changes = Changes()
    assumed: tuple[Text, ...] = ()

    @model_validator(mode="after")
    def _rules_fit_together(self) -> Self:
        if (self.energy is None) != self.is_reserve:
            raise Refusal(
                "A reserve plan has no energy charge, and every other plan needs one.", field="energy"
            )
        if self.basic.table and self.size.basis != "agreed":
            raise Refusal("A size that follows demand needs a basic charge per kW.", field="basic")
        if self.excess and (self.basic.per_unit is None or self.size.unit != "kw"):
            raise Refusal("An excess charge needs a basic charge per kW.", field="excess")
        return self

    @property
    def is_reserve(self) -> bool:
        return bool(self.basic.reserve_shares)

    @property
    def has_time_bands(self) -> bool:
        return self.energy is not None and len(self.energy.bands) > 1

    @cached_property
    def has_maintenance_prices(self) -> bool:
        return self.energy is not None and any(
            tier.maintenance_price is not None for tier in self.energy.tiers
        )

    @cached_property
    def rate_names(self) -> tuple[str, ...]:
        """The rates that every contract on the plan must agree."""
        prices = [self.basic.per_unit]
        for tier in self.energy.tiers if self.energy else ():
            prices += [tier.summer_price, tier.price, tier.maintenance_summer_price, tier.maintenance_price]
        return tuple(dict.fromkeys(price for price in prices if isinstance(price, str)))


def read_terms(document: object) -> Terms:
    """Parse stored terms. One document always gives one object, which speeds the engine's caches."""
    return _terms_from_json(json.dumps(document))


@lru_cache(maxsize=512)
def _terms_from_json(text: str) -> Terms:
    return Terms.model_validate_json(text)
