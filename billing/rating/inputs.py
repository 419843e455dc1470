"""Everything that a bill is priced from. An invoice keeps a copy, so it can be priced again."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from common.errors import MissingInput
from common.months import format_month
from common.text import Text
from tariffs.index_values import Indices


@dataclass(slots=True)
class ContractTerms:
    """What one contract adds to its plan. `size` is in the plan's unit.

    It is None where it follows demand, and on a plan whose contracts have none.
    """

    size: Decimal | None = None
    rates: dict[str, Decimal] = field(default_factory=dict)
    reserve: str = ""
    procurement_exempt: bool = False
    carbon_neutral: bool = False
    # Fixed by the equipment, on a plan that does not measure it.
    power_factor: int | None = None


@dataclass(slots=True)
class BandUsage:
    """One time band's whole kWh, and how many fell in summer or in each named season."""

    kwh: int
    summer_kwh: int = 0
    season_kwh: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class SpotUse:
    """What was used at each spot price: `energy` in 1/`scale` kWh, beside `prices` in sen, lowest first."""

    prices: tuple[int, ...]
    energy: tuple[int, ...]
    scale: int


@dataclass(slots=True)
class Usage:
    """Whole kWh, with an entry for each of the plan's bands. `exactly_zero` is judged before rounding."""

    kwh: int
    bands: tuple[BandUsage, ...]
    peak_kw: Decimal | None = None
    exactly_zero: bool = False
    spot: SpotUse | None = None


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
    # The bill month's figures that this plan's own rules need, by their `Figure.code`.
    figures: dict[str, Decimal] = field(default_factory=dict)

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

    `options` are the codes that the contract holds on the last day, and `methods` say how the bill is paid
    and sent, for options that follow them.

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
    options: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()

    @property
    def tax_percent(self) -> int:
        if self.indices.tax_percent is None:
            month = format_month(self.bill_month)
            raise MissingInput("index", "There is no tax rate for bill month {month}.", month=month)
        return self.indices.tax_percent

    @property
    def start(self) -> date:
        return self.parts[0].start if self.parts else self.metering.start

    @property
    def end(self) -> date:
        return self.parts[-1].end if self.parts else self.metering.end

    @property
    def days(self) -> int:
        return (self.end - self.start).days
