"""Everything that a bill is priced from. An invoice keeps a copy, so it can be priced again."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.text import Text
from tariffs.index_values import Indices


@dataclass(slots=True)
class ContractTerms:
    """What one contract adds to its plan. `size` is in the plan's unit, and None where it follows demand."""

    size: Decimal | None = None
    rates: dict[str, Decimal] = field(default_factory=dict)
    reserve: str = ""
    procurement_exempt: bool = False
    carbon_neutral: bool = False


@dataclass(slots=True)
class BandUsage:
    """One time band's whole kWh, and how many of them fell in summer."""

    kwh: int
    summer_kwh: int = 0


@dataclass(slots=True)
class Usage:
    """Whole kWh, with an entry for each of the plan's bands. `exactly_zero` is judged before rounding."""

    kwh: int
    bands: tuple[BandUsage, ...]
    peak_kw: Decimal | None = None
    exactly_zero: bool = False


@dataclass(slots=True)
class Part:
    """A segment of the period with one plan version, size and set of prices. Most periods have one."""

    start: date
    end: date
    plan: str
    plan_name: Text
    version: int
    contract: ContractTerms
    usage: Usage
    previous_peak_kw: Decimal | None = None
    # Agreed when equipment was removed: the least that contract power can be.
    agreed_floor_kw: Decimal | None = None

    @property
    def days(self) -> int:
        return (self.end - self.start).days


@dataclass(slots=True)
class MeteringPeriod:
    """From one reading day to the next. `usual_start` is the usual day that `start` stands for."""

    start: date
    end: date
    usual_start: date


@dataclass(slots=True)
class Relief:
    """Levy relief for a certified site: `ratio` is taken off the certified `share` of the levy."""

    ratio: Decimal
    share: Decimal = Decimal(1)


@dataclass(frozen=True, slots=True)
class SupplyPeriod:
    """Days of supply, up to but not including `end`."""

    start: date
    end: date


@dataclass(slots=True)
class OneOff:
    """A charge, or if negative a credit. One that is outside tax is billed apart from the total.

    It `concerns` the period of the invoice that it is on, unless it names another.
    """

    label: Text
    amount: int
    taxable: bool = True
    concerns: SupplyPeriod | None = None


@dataclass(slots=True)
class Request:
    """Everything that `rate` prices one bill from.

    `credit_keeps_tax` is false only on invoices of format 1. They stopped the charge at 0, and showed
    the rest of a credit apart from the total, outside tax.
    """

    bill_month: date
    metering: MeteringPeriod
    parts: tuple[Part, ...]
    indices: Indices
    power_factor: Decimal | None = None
    maintenance: bool = False
    relief: Relief | None = None
    one_offs: tuple[OneOff, ...] = ()
    credit_keeps_tax: bool = True

    @property
    def start(self) -> date:
        return self.parts[0].start if self.parts else self.metering.start

    @property
    def end(self) -> date:
        return self.parts[-1].end if self.parts else self.metering.end

    @property
    def days(self) -> int:
        return (self.end - self.start).days
