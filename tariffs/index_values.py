"""The published figures that one bill month is priced with, as plain values."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.months import add_months

FUELS = ("crude", "lng", "coal")
# From the first month of a three-month window of fuel prices to the bill month that it prices.
FUEL_LAG_MONTHS = 5


def fuel_window_start(bill_month: date) -> date:
    """The first of the three months whose fuel prices a bill month uses: January for the June bill."""
    return add_months(bill_month, -FUEL_LAG_MONTHS)


@dataclass(frozen=True, slots=True)
class ImportPrices:
    crude: Decimal
    lng: Decimal
    coal: Decimal
    is_sample: bool = False


@dataclass(frozen=True, slots=True)
class Support:
    """The government discount, in yen per kWh."""

    low_voltage: Decimal
    high_voltage: Decimal
    programme: str


@dataclass(frozen=True, slots=True)
class Indices:
    """A bill month's indices, each None if nobody has entered it. `published_fuel_units` is by plan code."""

    fuel_prices: ImportPrices | None = None
    levy_unit: Decimal | None = None
    tax_percent: int | None = None
    support: Support | None = None
    procurement_unit: Decimal | None = None
    published_fuel_units: dict[str, Decimal] = field(default_factory=dict)
