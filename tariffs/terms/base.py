"""The value types that every kind of rule is made of."""

from decimal import Decimal
from functools import cached_property
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

LARGEST_AMOUNT = 10_000_000
RATE_NAME_PATTERN = r"^[a-z][a-z0-9_]{0,29}$"

Amount = Annotated[Decimal, Field(ge=0, le=LARGEST_AMOUNT, decimal_places=4)]
Ratio = Annotated[Decimal, Field(ge=0, le=1, decimal_places=4)]
RateName = Annotated[str, Field(pattern=RATE_NAME_PATTERN)]
# Yen, or the name of a rate that each contract agrees.
Price = Annotated[Amount | RateName, Field(union_mode="left_to_right")]
Direction = Literal["down", "half_up", "up"]


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Rule(Frozen):
    """The base of a plan's rules. `clause` says where the plan's document states the rule."""

    clause: str = Field(default="", max_length=60)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Rules key the engine's caches, and hashing their fields for each bill takes a tenth of its time.
        return hash(self.model_dump_json())
