"""How a plan prorates and rounds."""

from typing import Literal

from pydantic import Field

from tariffs.terms.base import Direction, Frozen, Rule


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
