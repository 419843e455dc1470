"""The charges that are due whatever the use: the basic charge with its excess charge, or a minimum block."""

from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from common import formats
from common.errors import Refusal
from common.translation import gettext as _
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Frozen,
    Price,
    Ratio,
    Rule,
    Shown,
)
from tariffs.terms.words import Row, listed, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms


class Step(Frozen):
    """One basic charge for every size up to and including `up_to`."""

    up_to: Amount
    charge: Annotated[Amount, Cheaper("lower")]


class Basic(Rule):
    """The basic charge: from `table` by size, or `first_charge` plus `per_unit` above `first_units`.

    `steps` price the smallest sizes instead. With `per_day`, every price is for a day and not for a month.
    """

    table: Annotated[
        dict[Annotated[int, Field(gt=0, le=9999)], Amount], Field(max_length=50), Cheaper("lower")
    ] = {}
    per_unit: Annotated[Price | None, Cheaper("lower")] = None
    first_units: int = Field(default=0, ge=0, le=9999)
    first_charge: Annotated[Amount, Cheaper("lower")] = Decimal(0)
    steps: tuple[Step, ...] = Field(default=(), max_length=10)
    per_day: bool = False
    no_use_share: Annotated[Ratio, Cheaper("lower")] = Decimal("0.5")
    # Each point of the measured power factor above this takes 1% off, and each point below adds 1%.
    base_power_factor: int | None = Field(default=None, ge=1, le=100)
    # Or this share is taken off or added, however far the contract's fixed power factor is from the base.
    power_factor_step: Ratio | None = None
    reserve_shares: Annotated[
        dict[Annotated[str, Field(pattern="^(line|source)$")], Ratio], Cheaper("lower")
    ] = {}

    @model_validator(mode="after")
    def _priced_one_way(self) -> Self:
        has_first_block = bool(self.first_units or self.first_charge or self.steps)
        if bool(self.table) == (self.per_unit is not None) or (self.table and has_first_block):
            raise Refusal("Give the basic charge either as a table or as a price per unit.", field="basic")
        limits = [step.up_to for step in self.steps]
        if limits != sorted(set(limits)):
            raise Refusal("Each step needs an upper limit above the one before.", field="steps")
        if self.power_factor_step and not self.base_power_factor:
            raise Refusal("A step of power factor needs the base power factor.", field="power_factor_step")
        return self

    def check(self, terms: "Terms") -> None:
        if terms.size is None:
            raise Refusal("A basic charge needs a contract size.", field="size")
        if self.table and terms.size.basis != "agreed":
            raise Refusal("A size that follows demand needs a basic charge per kW.", field="basic")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        unit = terms.size_symbol

        def row(name: str, label: str, price: Decimal | str) -> Row:
            value = _("{price} a day").format(price=price_text(price)) if self.per_day else price_text(price)
            return Row(f"basic.{name}", label, value, self.clause)

        for size, charge in sorted(self.table.items()):
            yield row(f"table.{size}", f"{size} {unit}", charge)
        for number, step in enumerate(self.steps, 1):
            label = _("A contract of up to {size}").format(size=formats.quantity(step.up_to, unit))
            yield row(f"step.{number}", label, step.charge)
        larger, label = _("A larger contract") if self.steps else "", _("For each {unit}")
        if self.first_units or self.first_charge:
            first = _("The first {size} {unit}").format(size=self.first_units, unit=unit)
            yield row("first", listed(larger, first), self.first_charge)
            label = _("For each further {unit}")
        if self.per_unit is not None:
            yield row("per_unit", listed(larger, label.format(unit=unit)), self.per_unit)
        yield from self._share_rows()

    def _share_rows(self) -> Iterator[Row]:
        for kind, share in self.reserve_shares.items():
            label = _("Reserve line") if kind == "line" else _("Reserve source")
            yield Row(f"basic.reserve.{kind}", label, _share_of_basic(share), self.clause)
        if self.no_use_share != 1:
            yield Row(
                "basic.no_use", _("A month with no use"), _share_of_basic(self.no_use_share), self.clause
            )
        if self.base_power_factor:
            value = _("Each point above {base} takes a hundredth off, and each point below adds one")
            if self.power_factor_step:
                value = _("Above {base}, {step} is taken off; below it, {step} is added")
            value = value.format(
                base=self.base_power_factor, step=formats.percent(self.power_factor_step or 0)
            )
            yield Row("basic.power_factor", _("Power factor"), value, self.clause)


def _share_of_basic(share: Decimal) -> str:
    return _("{share} of the basic charge").format(share=formats.percent(share))


class Excess(Rule):
    """The charge for demand above the agreed contract power, as a multiple of the basic charge per kW."""

    multiplier: Annotated[Amount, Shown("Times the basic charge"), Cheaper("lower")]

    def check(self, terms: "Terms") -> None:
        if (
            not terms.basic
            or terms.basic.per_unit is None
            or terms.basic.per_day
            or terms.size_symbol != "kW"
        ):
            raise Refusal("An excess charge needs a basic charge per kW.", field="excess")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        value = _("{times} times the basic charge of the excess kW")
        yield Row(
            key, _("Excess demand charge"), value.format(times=formats.number(self.multiplier)), self.clause
        )


class MinimumBlock(Rule):
    """One charge for the first `kwh`, due whatever the use, on a plan whose contracts have no size."""

    kwh: Annotated[int, Field(ge=0, le=10_000), Shown("kWh that it covers")]
    charge: Annotated[Amount, Shown("Yen a month"), Cheaper("lower")]

    def check(self, terms: "Terms") -> None:
        if terms.size or terms.basic:
            raise Refusal("A plan with a minimum block has no size and no basic charge.", field="block")
        if self.kwh and terms.energy:
            first = terms.energy.tiers[0]
            if terms.has_time_bands or first.charge is not None:
                raise Refusal(
                    "A minimum block cannot go with time bands or a flat first tier.", field="block"
                )
            if first.up_to is not None and first.up_to <= self.kwh:
                raise Refusal(
                    "The first tier must end above the block's {kwh} kWh.", field="block", kwh=self.kwh
                )

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        label = (
            _("The first {size} {unit}").format(size=self.kwh, unit="kWh") if self.kwh else _("1 contract")
        )
        yield Row(key, label, price_text(self.charge), self.clause)
