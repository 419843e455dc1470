"""The size and the power factor that a part is billed at."""

from decimal import Decimal

from billing.rating.inputs import Part
from billing.rating.rounding import to_whole
from common.errors import MissingInput
from tariffs.terms.basic import Basic
from tariffs.terms.size import Size


def contract_size(part: Part, rule: Size | None) -> Decimal:
    """The part's agreed size or, without one, the contract power that follows from demand. Else 0."""
    if part.contract.size is not None or rule is None:
        return part.contract.size or Decimal(0)
    known = (peak_of(part), part.previous_peak_kw, part.agreed_floor_kw)
    return size_from_demand(max(kw for kw in known if kw is not None), rule)


def size_from_demand(demand_kw: Decimal, rule: Size) -> Decimal:
    """Round a peak to a whole kW, but to no less than the plan's floor."""
    if demand_kw <= rule.demand_floor:
        return rule.demand_floor
    return max(Decimal(to_whole(demand_kw)), rule.demand_floor)


def peak_of(part: Part) -> Decimal:
    if part.usage.peak_kw is None:
        raise MissingInput("peak", "The period's peak demand is missing.", field="peak_kw")
    return part.usage.peak_kw


def power_factor(measured: Decimal | None, part: Part, rule: Basic | None, *, no_use: bool) -> int | None:
    """The percentage to bill by: measured, or fixed by the contract. With no use, it is the plan's base."""
    if rule is None or rule.base_power_factor is None:
        return None
    if no_use:
        return rule.base_power_factor
    if rule.power_factor_step:
        return part.contract.power_factor
    if measured is None:
        raise MissingInput("power_factor", "The period's power factor is missing.", field="power_factor")
    return to_whole(measured)
