"""How a contract's size is set."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from common.errors import Refusal
from tariffs.terms.base import Amount, Rule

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
