"""One month's bill on terms that are not saved, priced as a quote."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import ceil
from typing import Any

from billing.quotes.pricing import price_quote
from billing.quotes.schema import QuoteContract, QuoteRequest, QuoteUsage
from billing.rating.results import Bill
from common.months import add_months, month_of
from tariffs.book import TariffBook
from tariffs.index_values import FUEL_LAG_MONTHS, fuel_window_start
from tariffs.models import FuelPrices, Plan, PlanVersion
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A contract and its use in the calendar month before `bill_month`.

    `units` and `spot_price` stand in for stored figures. A `size` in kW is also the peak demand.
    """

    bill_month: date
    kwh: Decimal
    size: Decimal | None
    power_factor: Decimal | None
    reserve: str | None
    options: list[str]
    rates: dict[str, Decimal]
    units: dict[str, Decimal]
    spot_price: Decimal | None


class _SampleBook(TariffBook):
    """A book whose only plan has always had these terms."""

    def __init__(self, code: str, terms: Terms, spot_price: Decimal | None) -> None:
        super().__init__()
        plan = Plan(pk=0, code=code, name_ja=code)
        self.version = PlanVersion(
            pk=0, plan=plan, effective_from=date.min, document=terms.model_dump(mode="json")
        )
        self.spot_price = spot_price

    def plan(self, code: str) -> Plan:
        return self.version.plan

    def versions(self, plan_id: int) -> list[PlanVersion]:
        return [self.version]

    def terms(self, version_id: int) -> Terms:
        return self.version.terms

    def spot_day(self, area: str, day: date) -> list[int] | None:
        if self.spot_price is None:
            return super().spot_day(area, day)
        return [int(self.spot_price * 100)] * SLOTS_A_DAY


def sample_bill(terms: Terms, sample: Sample, *, code: str) -> Bill:
    """Price the sample, with the stored figures of the plan `code`. Raises `Refusal` for what it lacks."""
    start, end = add_months(sample.bill_month, -1), sample.bill_month
    contract: dict[str, Any] = {"options": sample.options, "rates": sample.rates, "reserve": sample.reserve}
    usage: dict[str, Any] = {"kwh": sample.kwh}
    if terms.needs_half_hours:
        usage = {"half_hours": _evenly(sample.kwh, (end - start).days * SLOTS_A_DAY)}
    if terms.size_symbol == "kW":
        usage["previous_peak_kw" if terms.needs_half_hours else "peak_kw"] = sample.size
    if terms.size and terms.size.basis != "demand":
        contract[terms.size.unit] = sample.size
    (contract if terms.has_fixed_power_factor else usage)["power_factor"] = sample.power_factor
    quote = QuoteRequest.model_construct(
        plan=code,
        start=start,
        end=end,
        contract=QuoteContract(**contract),
        usage=QuoteUsage(**usage),
        units=sample.units,
    )
    return price_quote(_SampleBook(code, terms, sample.spot_price), quote)


def _evenly(kwh: Decimal, count: int) -> list[Decimal]:
    """Whole watt-hours, as equal as can be, that add up to `kwh`."""
    total = int(kwh * 1000)
    return [Decimal(total * (at + 1) // count - total * at // count).scaleb(-3) for at in range(count)]


def usual_month(today: date) -> date:
    """The latest bill month up to today's whose fuel prices are in."""
    known = (
        FuelPrices.objects.filter(window_start__lte=fuel_window_start(today)).order_by("window_start").last()
    )
    return add_months(known.window_start, FUEL_LAG_MONTHS) if known else month_of(today)


def usual_size(terms: Terms) -> int:
    """A common size that the plan offers."""
    usual = 30 if terms.size_symbol == "A" else 6
    if terms.basic and terms.basic.table:
        return min(terms.basic.table, key=lambda size: abs(size - usual))
    if terms.size and terms.size.under:
        usual = min(usual, ceil(terms.size.under) - 1)
    return max(usual, ceil((terms.size and terms.size.at_least) or 1))
