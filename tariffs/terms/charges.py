"""Rules for contract size, and for every charge but energy."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from common.errors import Refusal
from tariffs.terms.base import LARGEST_AMOUNT, Amount, Direction, Frozen, Price, Ratio, Rule

SizeUnit = Literal["amperes", "kva", "kw"]
UNIT_SYMBOLS: dict[str, str] = {"amperes": "A", "kva": "kVA", "kw": "kW"}


class Size(Rule):
    """How a contract's size is set. Staff can record an exception to `at_least` and `under`."""

    unit: SizeUnit
    basis: Literal["agreed", "demand", "demand_or_agreed"] = "agreed"
    at_least: Amount | None = None
    under: Amount | None = None
    allows_half: bool = False
    demand_floor: Amount = Decimal(1)
    # Staff are told when contract power that follows demand reaches this.
    review_at: Amount | None = None

    @model_validator(mode="after")
    def _demand_is_in_kw(self) -> Self:
        if self.basis != "agreed" and self.unit != "kw":
            raise Refusal("Only a size in kW can follow demand.", field="size")
        return self


class Basic(Rule):
    """The basic charge: from `table` by size, or `first_charge` plus `per_unit` above `first_units`."""

    table: dict[Annotated[int, Field(gt=0, le=9999)], Amount] = Field(default={}, max_length=50)
    per_unit: Price | None = None
    first_units: int = Field(default=0, ge=0, le=9999)
    first_charge: Amount = Decimal(0)
    no_use_share: Ratio = Decimal("0.5")
    # Each point of power factor above this takes 1% off, and each point below adds 1%.
    base_power_factor: int | None = Field(default=None, ge=1, le=100)
    reserve_shares: dict[Annotated[str, Field(pattern="^(line|source)$")], Ratio] = {}

    @model_validator(mode="after")
    def _priced_one_way(self) -> Self:
        has_first_block = bool(self.first_units or self.first_charge)
        if bool(self.table) == (self.per_unit is not None) or (self.table and has_first_block):
            raise Refusal("Give the basic charge either as a table or as a price per unit.", field="basic")
        return self


class Excess(Rule):
    """The charge for demand above the agreed contract power, as a multiple of the basic charge per kW."""

    multiplier: Amount


class SavingDiscount(Rule):
    """A discount for a month of low use. Both figures are per unit of contract size."""

    yen: Amount
    up_to_kwh: Amount


class FuelFormula(Rule):
    """A fuel adjustment formula. `rate` is the change in yen/kWh for each 1,000 yen from `base`."""

    alpha: Amount
    beta: Amount
    gamma: Amount
    base: int = Field(ge=0, le=LARGEST_AMOUNT)
    cap: int | None = Field(default=None, le=LARGEST_AMOUNT)
    rate: Amount

    @model_validator(mode="after")
    def _cap_above_base(self) -> Self:
        if self.cap is not None and self.cap < self.base:
            raise Refusal("The cap is below the base fuel price.", field="fuel")
        return self


class PublishedFuel(Rule):
    """A fuel adjustment with no formula: the retailer publishes its unit for each bill month."""

    includes_government_discount: bool


class Procurement(Rule):
    """The procurement adjustment in yen per kWh. A `ProcurementUnit` within the bounds replaces `unit`."""

    unit: Amount
    lowest: Amount
    highest: Amount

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


class Minimum(Rule):
    charge: Amount


class Points(Rule):
    yen_per_point: int = Field(gt=0, le=1_000_000)


class Proration(Rule):
    """How a part of a month is charged. `calendar_month` is the one that the metering period starts in."""

    divisor: Literal["period", "calendar_month"] = "period"
    tolerance_days: int = Field(default=5, ge=0, le=31)
    # The share is cut to this many decimals before it scales a kWh limit.
    limit_share_places: int | None = Field(default=None, ge=0, le=6)
    limit_rounding: Direction = "half_up"
    levy_by_part: bool = False


class Rounding(Frozen):
    """How lines are rounded to the sen, and sums to the yen. `no_use` says which kWh must be 0."""

    lines: Direction = "down"
    charge: Direction = "down"
    levy_tax: Direction = "down"
    no_use: Literal["rounded", "exact"] = "rounded"
