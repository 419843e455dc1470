"""An estimate's inputs and the arithmetic on them. Invoices keep these: see `billing.invoicing.snapshot`."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from common.text import Text

Method = Literal[
    "previous_month", "last_year", "three_months", "equipment", "replacement", "reference", "error_rate"
]
Onset = Literal["known", "request", "discovery"]


@dataclass(frozen=True, slots=True)
class Days:
    """Some days, weighted by a contract size if one is given."""

    count: int
    size: Decimal | None = None
    unit: str = ""

    @property
    def weight(self) -> Fraction:
        return self.count * Fraction(1 if self.size is None else self.size)


@dataclass(frozen=True, slots=True)
class ByDays:
    """`kwh`, used on the `measured` days, scaled to the `agreed` days.

    Where it comes from past bills, those run from `start` up to `end`.
    """

    kwh: Decimal
    measured: tuple[Days, ...]
    agreed: tuple[Days, ...]
    start: date | None = None
    end: date | None = None

    @property
    def exact(self) -> Fraction:
        measured, agreed = (sum(days.weight for days in each) for each in (self.measured, self.agreed))
        return Fraction(self.kwh) / measured * agreed


@dataclass(frozen=True, slots=True)
class Load:
    name: str
    kw: Decimal
    hours: Decimal


@dataclass(frozen=True, slots=True)
class ByEquipment:
    loads: tuple[Load, ...]

    @property
    def exact(self) -> Fraction:
        return sum((Fraction(load.kw) * Fraction(load.hours) for load in self.loads), Fraction(0))


@dataclass(frozen=True, slots=True)
class ByReference:
    reference_kwh: Decimal

    @property
    def exact(self) -> Fraction:
        return Fraction(self.reference_kwh)


@dataclass(frozen=True, slots=True)
class ByErrorRate:
    """Metered kWh corrected by an error rate, which is positive for a meter that ran fast.

    `raised_on` is the day of the customer's request or of the discovery.
    """

    metered_kwh: Decimal
    percent: Decimal
    onset: Onset
    raised_on: date | None = None

    @property
    def exact(self) -> Fraction:
        return Fraction(self.metered_kwh) * 100 / (100 + Fraction(self.percent))


Working = ByDays | ByEquipment | ByReference | ByErrorRate


@dataclass(frozen=True, slots=True)
class Estimate:
    method: Method
    working: Working
    kwh: int


def estimate(method: Method, working: Working) -> Estimate:
    """Make an estimate from its working, rounding once, half up to a whole kWh."""
    return Estimate(method, working, math.floor(working.exact + Fraction(1, 2)))


@dataclass(frozen=True, slots=True)
class AgreedBand:
    name: Text
    kwh: int


@dataclass(frozen=True, slots=True)
class AgreedUsage:
    """The usage that a customer agreed to. `bands` is empty on a plan without time bands."""

    estimate: Estimate
    agreed_on: date
    bands: tuple[AgreedBand, ...] = ()
    peak_kw: Decimal | None = None
    power_factor: Decimal | None = None
