"""Which contract sizes to try on a plan, and whether a breaker of that size would hold."""

from dataclasses import dataclass
from decimal import Decimal
from math import ceil
from typing import Literal

from billing.rating.measure import in_kw
from tariffs.terms import Terms

Risk = Literal["trips", "tight", "unchecked", "equipment"]
# A half-hour's average hides the moments when several appliances run together.
TIGHT_SHARE = Decimal("0.7")
LONGEST_LADDER = 60
NEAR_STEPS = 2


@dataclass(frozen=True, slots=True)
class Load:
    """The contract's present size and highest known peak, in kW. Either may be unknown or absent."""

    size_kw: Decimal | None
    follows_demand: bool
    peak_kw: Decimal | None
    every_peak_known: bool

    @property
    def has_no_size(self) -> bool:
        return self.size_kw is None and not self.follows_demand


def kw_of(terms: Terms, size: Decimal | None) -> Decimal | None:
    """An agreed size in kW, if there is one."""
    return None if size is None or terms.size is None else in_kw(size, terms.size.unit)


def sizes_to_try(terms: Terms, load: Load) -> list[Decimal | None]:
    """The plan's sizes, smallest first. If it has too many, just the present size and the peak.

    A contract without a size gets only those that cover its peak.
    """
    rule = terms.size
    if rule is None or rule.basis == "demand" or (rule.basis == "demand_or_agreed" and load.follows_demand):
        return [None]
    per_kw, lowest = 1 / in_kw(Decimal(1), rule.unit), rule.at_least or 0
    if load.has_no_size:
        lowest = max(lowest, (load.peak_kw or 0) * per_kw)
    if terms.basic and terms.basic.table:
        sizes = set(map(Decimal, terms.basic.table))
    elif rule.under is not None and rule.under <= LONGEST_LADDER:
        sizes = set(map(Decimal, range(1, ceil(rule.under))))
        sizes |= {Decimal("0.5")} if rule.allows_half else set()
    elif load.has_no_size:
        roomy = (load.peak_kw or 0) * per_kw / TIGHT_SHARE
        sizes = {Decimal(ceil(max(size, lowest, 1))) for size in (lowest, roomy)}
    else:
        sizes = {Decimal(ceil(kw * per_kw)) for kw in (load.size_kw, load.peak_kw) if kw}
    limit = rule.under or Decimal("Infinity")
    return [size for size in sorted(sizes) if lowest <= size < limit]


def shortlist(terms: Terms, sizes: list[Decimal | None], load: Load) -> list[Decimal | None]:
    """The sizes to show first: all of a price table, or else the few around the present size."""
    if (terms.basic and terms.basic.table) or len(sizes) <= NEAR_STEPS:
        return sizes
    if load.has_no_size:
        return sizes[: 2 * NEAR_STEPS]
    smaller = sum((kw_of(terms, size) or 0) < (load.size_kw or 0) for size in sizes)
    return sizes[max(smaller - NEAR_STEPS, 0) : smaller + NEAR_STEPS]


def sized_by_equipment(terms: Terms) -> bool:
    """Whether the size follows from the site's machines or main breaker, as with three-phase power."""
    if (rule := terms.size) is None:
        return False
    is_agreed_kw = rule.unit == "kw" and rule.basis == "agreed"
    return terms.voltage == "low" and (terms.eligibility.load == "power" or is_agreed_kw)


def breaker_risk(terms: Terms, size: Decimal | None, load: Load) -> Risk | None:
    """How likely a breaker of a smaller size than the present one is to trip at the known peak.

    A plan that charges for excess demand has no risk, since that is in its price. A size that follows
    from equipment cannot be lowered without changing it, however low the peak.
    """
    if (capacity := kw_of(terms, size)) is None or terms.excess:
        return None
    if load.size_kw is not None and capacity >= load.size_kw and not load.follows_demand:
        return None
    peak = load.peak_kw or 0
    if peak > capacity:
        return "trips"
    if sized_by_equipment(terms):
        return "equipment"
    if peak > capacity * TIGHT_SHARE:
        return "tight"
    return None if load.every_peak_known else "unchecked"
