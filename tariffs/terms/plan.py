"""A plan version's terms, put together from the kinds of rule."""

import json
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from common.errors import Refusal
from common.text import Text, localised
from common.translation import pgettext
from tariffs.terms.adjustments import RESERVED_CODES, MonthlyAdjustment, Procurement
from tariffs.terms.arithmetic import Proration, Rounding
from tariffs.terms.base import Cheaper, Code, Figure, Frozen, Rule, Shown
from tariffs.terms.basic import Basic, Excess, MinimumBlock
from tariffs.terms.calendar import Holidays, Season, Summer, Year, year_of
from tariffs.terms.energy import Energy
from tariffs.terms.fuel import FuelFormula, PublishedFuel
from tariffs.terms.low_use import Minimum, SavingDiscount
from tariffs.terms.market import Market
from tariffs.terms.options import CarbonNeutral, Option
from tariffs.terms.points import Points
from tariffs.terms.size import UNIT_SYMBOLS, Size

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


def _sorted(rules: dict[str, Any]) -> dict[str, Any]:
    # PostgreSQL does not keep the order of JSON keys, and a bill must not depend on the database.
    return dict(sorted(rules.items()))


_BY_CODE, _AT_MOST_20 = AfterValidator(_sorted), Field(max_length=20)


class Terms(Frozen):
    """All the rules of a plan version. `assumed` lists readings chosen where its document is unclear.

    A rule that is `Shown` needs nothing more to be in the tariff form and in a plan's description.
    """

    document: Annotated[str, Field(max_length=200), Cheaper("changed")] = ""
    voltage: Literal["low", "high", "extra_high"]
    area: str = Field(pattern=r"^(0[1-9]|10)$")
    size: Size | None = None
    basic: Annotated[Basic | None, Shown("Basic charge", section="basic")] = None
    block: Annotated[MinimumBlock | None, Shown("Minimum block", section="block")] = None
    excess: Annotated[Excess | None, Shown("Excess demand charge", section="basic"), Cheaper("removed")] = (
        None
    )
    energy: Annotated[Energy | None, Shown("Energy charge", section="energy")] = None
    market: Annotated[Market | None, Shown("Market-linked charge", section="market")] = None
    summer: Summer = Summer()
    seasons: Annotated[dict[Code, Season], _BY_CODE, Field(max_length=12), Shown("Named seasons")] = {}
    holidays: Holidays = Holidays()
    discount: Annotated[SavingDiscount | None, Shown("Saving discount"), Cheaper("added")] = None
    options: Annotated[dict[Code, Option], _BY_CODE, _AT_MOST_20, Shown("Options", section="options")] = {}
    fuel: Annotated[FuelFormula | PublishedFuel | None, Shown("Fuel adjustment", section="fuel")] = None
    island: Annotated[FuelFormula | None, Shown("Island adjustment", section="island")] = None
    procurement: Annotated[Procurement | None, Shown("Procurement adjustment"), Cheaper("removed")] = None
    adjustments: Annotated[
        dict[Code, MonthlyAdjustment], _BY_CODE, _AT_MOST_20, Shown("Monthly adjustments")
    ] = {}
    carbon_neutral: Annotated[CarbonNeutral | None, Shown("Carbon-neutral option")] = None
    minimum: Annotated[Minimum | None, Shown("Minimum monthly charge"), Cheaper("removed")] = None
    points: Annotated[Points | None, Shown("Points"), Cheaper("added")] = None
    proration: Proration = Proration()
    rounding: Rounding = Rounding()
    eligibility: Annotated[Eligibility, Cheaper("changed")] = Eligibility()
    changes: Changes = Changes()
    assumed: Annotated[tuple[Text, ...], Cheaper("changed")] = ()

    @model_validator(mode="after")
    def _rules_fit_together(self) -> Self:
        has_flat_tier = self.energy is not None and self.energy.tiers[0].charge is not None
        if not (self.basic or self.block or self.market or has_flat_tier):
            raise Refusal(
                "A plan needs a basic charge, a minimum block or a market-linked charge.", field="basic"
            )
        if bool(self.energy or self.market) == self.is_reserve:
            raise Refusal(
                "A reserve plan has no energy charge, and every other plan needs one.", field="energy"
            )
        if not (self.fuel or self.market or self.adjustments):
            raise Refusal(
                "Only a plan with a market price or an adjustment can do without fuel.", field="fuel"
            )
        if taken := [code for code in self.adjustments if code in RESERVED_CODES]:
            raise Refusal("The code “{code}” is reserved.", field="adjustments", code=taken[0])
        if "all" in self.seasons:
            raise Refusal("The code “{code}” is reserved.", field="seasons", code="all")
        _ = self.year
        for _key, rule in self.rules():
            rule.check(self)
        return self

    def rules(self) -> Iterator[tuple[str, Rule]]:
        """Every rule that the plan has, with its key."""
        for name in type(self).model_fields:
            value = getattr(self, name)
            if isinstance(value, Rule):
                yield name, value
            elif isinstance(value, dict):
                yield from ((f"{name}.{code}", rule) for code, rule in value.items())

    @cached_property
    def figures(self) -> tuple[Figure, ...]:
        """What the rules need for each bill month, beside the levy and the tax rate."""
        return tuple(
            dict.fromkeys(figure for key, rule in self.rules() for figure in rule.figures(self, key))
        )

    def readings(self) -> list[str]:
        """All that is assumed, in the active language: the plan's own readings, then its rules'."""
        of_rules = (reading for _key, rule in self.rules() for reading in rule.readings())
        return list(dict.fromkeys([*map(localised, self.assumed), *of_rules]))

    def changed(self, **rules: Any) -> "Terms":
        """A copy with other rules, unchecked. `model_copy` would keep what was worked out from the old."""
        return Terms.model_construct(**{name: getattr(self, name) for name in Terms.model_fields} | rules)

    @cached_property
    def year(self) -> Year:
        return year_of(self.summer, tuple(self.seasons.items()))

    def season_name(self, code: str) -> str:
        if self.seasons:
            return localised(self.seasons[code].name)
        return pgettext("terms", "summer") if code == "summer" else pgettext("terms", "other seasons")

    @cached_property
    def size_symbol(self) -> str:
        """A, kVA or kW. Empty on a plan whose contracts have no size."""
        return UNIT_SYMBOLS[self.size.unit] if self.size else ""

    @cached_property
    def block_kwh(self) -> int:
        return self.block.kwh if self.block else 0

    @cached_property
    def is_reserve(self) -> bool:
        return bool(self.basic and self.basic.reserve_shares)

    @property
    def has_time_bands(self) -> bool:
        return self.energy is not None and len(self.energy.bands) > 1

    @property
    def needs_half_hours(self) -> bool:
        return self.has_time_bands or self.market is not None

    @property
    def follows_spot(self) -> bool:
        """Whether any rule needs spot prices, by the half-hour or as a mean."""
        return any(figure.source in ("spot_prices", "spot_mean") for figure in self.figures)

    @property
    def has_fixed_power_factor(self) -> bool:
        return bool(self.basic and self.basic.power_factor_step)

    @cached_property
    def has_maintenance_prices(self) -> bool:
        return self.energy is not None and any(
            tier.maintenance_price is not None for tier in self.energy.tiers
        )

    @cached_property
    def rate_names(self) -> tuple[str, ...]:
        """The rates that every contract on the plan must agree."""
        prices = [price for tier in (self.energy.tiers if self.energy else ()) for price in tier.prices]
        named = (self.basic and self.basic.per_unit, *prices)
        return tuple(dict.fromkeys(price for price in named if isinstance(price, str)))


def shown(field: Any) -> Shown | None:
    """The `Shown` mark of a pydantic field, if it has one."""
    return next((mark for mark in field.metadata if isinstance(mark, Shown)), None)


def read_terms(document: object) -> Terms:
    """Parse stored terms. One document always gives one object, which speeds the engine's caches."""
    return _terms_from_json(json.dumps(document))


@lru_cache(maxsize=512)
def _terms_from_json(text: str) -> Terms:
    return Terms.model_validate_json(text)
