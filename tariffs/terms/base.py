"""What every kind of rule is made of: value types, and how it tells the product about itself."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, Protocol

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from common.errors import Refusal
from common.text import Text
from tariffs.terms.words import Row

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

LARGEST_AMOUNT = 10_000_000
LONGEST_NAME = 60
RATE_NAME_PATTERN = r"^[a-z][a-z0-9_]{0,29}$"
CODE_PATTERN = r"^[a-z0-9][a-z0-9_-]{0,29}$"


def _one_short_line(name: Text) -> Text:
    words = (name.ja + name.en).replace("\u3000", " ")
    if not name.ja.strip() or not words.isprintable() or max(len(name.ja), len(name.en)) > LONGEST_NAME:
        raise Refusal(
            "Give a name in Japanese, on one line of at most {limit} characters.", limit=LONGEST_NAME
        )
    return name


Amount = Annotated[Decimal, Field(ge=0, le=LARGEST_AMOUNT, decimal_places=4)]
SignedAmount = Annotated[Decimal, Field(ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT, decimal_places=4)]
Ratio = Annotated[Decimal, Field(ge=0, le=1, decimal_places=4)]
RateName = Annotated[str, Field(pattern=RATE_NAME_PATTERN)]
# Yen, or the name of a rate that each contract agrees.
Price = Annotated[Amount | RateName, Field(union_mode="left_to_right")]
Direction = Literal["down", "half_up", "up"]
Per = Literal["kwh", "kw", "contract"]
# What files call an option, an adjustment or a season, and what customers see it called.
Code = Annotated[str, Field(pattern=CODE_PATTERN)]
Name = Annotated[Text, AfterValidator(_one_short_line)]


@dataclass(frozen=True)
class Shown:
    """Marks a field for the tariff form. The label, `help` and the values of `choices` are message ids.

    On a field of `Terms`, `section` is where a plan's description has the rule's rows.
    """

    label: str
    _: KW_ONLY
    help: str = ""
    choices: Mapping[str, str] = field(default_factory=dict, hash=False)
    section: str = "extras"


class Cheaper:
    """Marks a field with the changes to it that cannot raise any bill. Any other counts as a price rise."""

    def __init__(self, *when: Literal["lower", "higher", "added", "removed", "changed"]) -> None:
        self.when = when


class SpotWindow(Protocol):
    """The half-hours whose spot prices are averaged for a bill month."""

    def days(self, bill_month: date) -> tuple[date, date]: ...

    def slots(self) -> list[int]: ...


@dataclass(frozen=True)
class Figure:
    """Something that a rule needs for each bill month, and where `TariffBook` finds it.

    Import prices and a published fuel unit come with the month's `Indices`, and spot prices with the usage.
    The others reach the engine in `Part.figures`, under `code`. Staff enter a `plan_unit` in yen `per`
    kWh, kW or contract, and its `name` is the label of the line that it prices.
    """

    source: Literal["fuel_prices", "fuel_unit", "fuel_block", "plan_unit", "spot_mean", "spot_prices"]
    code: str = ""
    name: Text | None = None
    window: SpotWindow | None = None
    per: Per = "kwh"


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Rules key the engine's caches, and hashing their fields for each bill takes a tenth of its time.
        return hash(self.model_dump_json())


class Rule(Frozen):
    """The base of a plan's rules. `clause` says where the plan's document states the rule.

    `key` is the rule's field in `Terms`, followed by a dot and its code if the field holds several.
    """

    clause: Annotated[str, Field(max_length=60), Cheaper("changed")] = ""

    def check(self, terms: "Terms") -> None:
        """Refuse a plan whose other rules do not fit this one."""

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        """The rule in words, in the active language."""
        yield from ()

    def figures(self, terms: "Terms", key: str) -> Iterator[Figure]:
        """What must be known for a bill month before the rule can be priced."""
        yield from ()

    def readings(self) -> Iterator[str]:
        """What the engine assumes about the rule where tariff documents are silent, for staff to check."""
        yield from ()

    def moves(self, key: str) -> tuple[str, str] | None:
        """For a price that follows a market: its name, and how far it can go. Papers must disclose both."""
        return None
