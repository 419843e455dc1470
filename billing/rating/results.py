"""A priced bill with all its working. Screens and PDFs show these values and never compute their own."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from billing.rating.inputs import OneOff, Relief, SupplyPeriod
from common.formats import quantity
from common.text import Text


@dataclass(frozen=True, slots=True)
class Factor:
    """A multiplier of `value` ÷ `per`. For `days`, that is the days billed out of a whole period's."""

    kind: Literal["power_factor", "no_use", "reserve", "excess", "days", "per_day", "percent"]
    value: Decimal
    per: int = 1


@dataclass(slots=True)
class FirstBlock:
    """A basic charge of `charge` up to `units`, plus `extra_units` at `extra_price`."""

    units: int
    charge: Decimal
    extra_units: Decimal
    extra_price: Decimal


@dataclass(slots=True)
class Line:
    """One line of a bill. `amount` is quantity × unit price × factors, rounded once to the sen.

    `kind` is a key of `billing.rating.charges.CHARGES`, or `one_off`. `code` is an option's or an
    adjustment's, and `working` has any other figures that the kind's wording needs.

    `unit` is kWh, kW, kVA or A, or empty for a charge per contract. A tier covers the kWh `above` one limit
    and `up_to` another, and a saving discount is earned `up_to` its limit. `part` is the place in the bill's
    parts, or None for a line of the whole invoice. Only a one-off `concerns` a period other than the bill's.
    """

    kind: str
    label: Text
    quantity: Decimal
    unit: str
    unit_price: Decimal
    amount: Decimal
    clause: str = ""
    factors: tuple[Factor, ...] = ()
    part: int | None = 0
    above: int | None = None
    up_to: int | None = None
    first_block: FirstBlock | None = None
    concerns: SupplyPeriod | None = None
    code: str = ""
    working: dict[str, Decimal] | None = None

    def figure(self, name: str) -> Decimal:
        return (self.working or {})[name]


@dataclass(frozen=True, slots=True)
class WeightedPrice:
    """One fuel's import price, its weight in the plan's formula, and their product."""

    fuel: Literal["crude", "lng", "coal"]
    price: int
    weight: Decimal
    product: Decimal


@dataclass(frozen=True, slots=True)
class FormulaWorking:
    """The steps of a fuel formula.

    The products sum to `exact_average`; that rounds to `average`, which the cap limits to `applied`.
    """

    window_start: date
    window_end: date
    prices: tuple[WeightedPrice, ...]
    exact_average: Decimal
    average: int
    cap: int | None
    applied: int
    base: int
    rate: Decimal
    exact_unit: Decimal
    is_sample: bool = False
    block_rate: Decimal | None = None

    @property
    def capped(self) -> bool:
        return self.applied < self.average


@dataclass(frozen=True, slots=True)
class Adjustment:
    """A fuel or island adjustment's unit. A unit that the retailer publishes has no `formula`.

    `block` is the amount for the whole of a minimum block.
    """

    unit: Decimal
    formula: FormulaWorking | None = None
    includes_government_discount: bool = False
    block: Decimal | None = None


@dataclass(slots=True)
class PricedPart:
    """What one part was priced by. `share` is None unless it is prorated.

    `size_unit` is A, kVA or kW, or empty with a `size` of 0 on a plan without sizes. `block_kwh` is what a
    minimum block covers, after proration.
    """

    start: date
    end: date
    plan: str
    plan_name: Text
    kwh: int
    size: Decimal
    size_unit: str
    fuel: Adjustment | None
    island: Adjustment | None = None
    share: Factor | None = None
    follows_demand: bool = False
    peak_kw: Decimal | None = None
    previous_peak_kw: Decimal | None = None
    agreed_floor_kw: Decimal | None = None
    power_factor: int | None = None
    carbon_neutral: bool = False
    block_kwh: int = 0

    @property
    def size_text(self) -> str:
        return quantity(self.size, self.size_unit) if self.size_unit else ""

    @property
    def counted_kwh(self) -> int:
        """The kWh for the levy and the government discount, which are at least those of a minimum block."""
        return max(self.kwh, self.block_kwh)


@dataclass(frozen=True, slots=True)
class PointsBasis:
    """How points were earned, where that is not one nanaco point a step of `net`. `amount` is the `base`."""

    scheme: Text | None
    base: Literal["net", "charge", "total"]
    amount: int
    points_per_step: int


@dataclass(slots=True)
class Levy:
    """The renewable energy levy: `gross` before relief, and `amount` after it.

    `gross` sums floor(kWh × unit) over `portions`. `tax` is the tax contained in `amount`.
    """

    unit: Decimal
    portions: tuple[int, ...]
    gross: int
    amount: int
    tax: int
    relief: Relief | None = None

    @property
    def relieved(self) -> int:
        return self.gross - self.amount


@dataclass(slots=True)
class Bill:
    """A priced bill, with all its working.

    The lines sum to `subtotal`, which is rounded to `charge`; `total` adds the levy and contains `tax`.
    Only a one-off credit takes `charge`, `total` and `tax` below 0.
    `net` is the total without the levy and without tax, but at least 0: the base of points and late interest.
    `minimum_charge` is set where a line tops the others up to it. `apart` has the one-offs outside tax.
    """

    bill_month: date
    kwh: int
    parts: tuple[PricedPart, ...]
    lines: tuple[Line, ...]
    subtotal: Decimal
    charge: int
    levy: Levy
    total: int
    tax_percent: int
    tax: int
    net: int
    points: int = 0
    yen_per_point: int | None = None
    minimum_charge: Decimal | None = None
    apart: tuple[OneOff, ...] = ()
    points_basis: PointsBasis | None = None

    @property
    def fuel_unit(self) -> Decimal:
        """That of the last part that has a fuel adjustment, or else 0."""
        return next((part.fuel.unit for part in reversed(self.parts) if part.fuel), Decimal(0))

    @property
    def amount_due(self) -> int:
        return self.total + sum(item.amount for item in self.apart)

    @property
    def uses_sample_figures(self) -> bool:
        return any(part.fuel and part.fuel.formula and part.fuel.formula.is_sample for part in self.parts)
