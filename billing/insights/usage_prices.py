"""What each half-hour's kWh costs on a market-linked plan."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from billing.insights.usage import DAY, OwnUsage
from billing.rating.charges.market import market_unit
from billing.rating.rounding import to_sen
from tariffs.terms.calendar import SLOTS_A_DAY, slot_time

# Three hours: long enough to run a washing machine or charge a car in.
STRETCH_SLOTS = 6


class Stretch(NamedTuple):
    """Consecutive half-hours, and the mean of their units."""

    slots: range
    mean: Decimal

    @property
    def hours(self) -> str:
        return f"{slot_time(self.slots.start)}–{slot_time(self.slots.stop)}"


@dataclass(frozen=True)
class DayPrices:
    """A day's 48 units in yen per kWh, with loss and tax, as the bill's market line counts them."""

    day: date
    units: list[Decimal]
    is_sample: bool

    @cached_property
    def cheapest(self) -> Stretch:
        return self._stretch(min(self._sums, key=self._sums.__getitem__))

    @cached_property
    def dearest(self) -> Stretch:
        return self._stretch(max(self._sums, key=self._sums.__getitem__))

    @property
    def is_flat(self) -> bool:
        return self.cheapest.mean == self.dearest.mean

    @cached_property
    def _sums(self) -> dict[int, Decimal]:
        firsts = range(SLOTS_A_DAY - STRETCH_SLOTS + 1)
        return {first: sum(self.units[first : first + STRETCH_SLOTS], Decimal(0)) for first in firsts}

    def _stretch(self, first: int) -> Stretch:
        return Stretch(
            range(first, first + STRETCH_SLOTS), to_sen(self._sums[first] / STRETCH_SLOTS, "half_up")
        )


def is_market_linked(own: OwnUsage, day: date) -> bool:
    """Whether the contract supplies the day on a market-linked plan."""
    terms = own.terms_on(day)
    return bool(terms and terms.market) and own.start <= day < (own.contract.end or date.max)


def coming_days(own: OwnUsage) -> list[date]:
    """Those of today and tomorrow that are market-linked."""
    return [day for day in (own.today, own.today + DAY) if is_market_linked(own, day)]


def day_prices(own: OwnUsage, day: date) -> DayPrices | None:
    """The day's units. None if it is not market-linked, or its spot prices or tax rate are not in."""
    terms = own.terms_on(day)
    if not (terms and terms.market and is_market_linked(own, day)):
        return None
    spot = own.book.spot_record(terms.area, day)
    tax = own.book.indices(own.calendar.bill_month_of(day)).tax_percent
    if spot is None or tax is None:
        return None
    return DayPrices(day, [market_unit(terms.market, price, tax) for price in spot.prices], spot.is_sample)
