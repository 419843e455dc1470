"""Charges that follow contract size: basic, excess and the saving discount."""

from decimal import Decimal

from billing.rating.context import Context
from billing.rating.inputs import Part
from billing.rating.proration import prorate_limit
from billing.rating.results import Factor, FirstBlock, Line
from billing.rating.rounding import to_whole
from common.errors import MissingInput
from tariffs.terms.charges import Basic, Size

ONE = Decimal(1)


def contract_size(part: Part, rule: Size) -> Decimal:
    """The part's agreed size or, without one, the contract power that follows from demand."""
    if part.contract.size is not None:
        return part.contract.size
    known = (_peak(part), part.previous_peak_kw, part.agreed_floor_kw)
    return size_from_demand(max(kw for kw in known if kw is not None), rule)


def size_from_demand(demand_kw: Decimal, rule: Size) -> Decimal:
    """Round a peak to a whole kW, but to no less than the plan's floor."""
    if demand_kw <= rule.demand_floor:
        return rule.demand_floor
    return max(Decimal(to_whole(demand_kw)), rule.demand_floor)


def _peak(part: Part) -> Decimal:
    if part.usage.peak_kw is None:
        raise MissingInput("peak", "The period's peak demand is missing.", field="peak_kw")
    return part.usage.peak_kw


def power_factor(measured: Decimal | None, rule: Basic, *, no_use: bool) -> int | None:
    """The percentage to bill by: the measured one, or the plan's base in a period with no use."""
    if rule.base_power_factor is None or no_use:
        return rule.base_power_factor
    if measured is None:
        raise MissingInput("power_factor", "The period's power factor is missing.", field="power_factor")
    return to_whole(measured)


def _power_factor_term(context: Context) -> list[Factor]:
    base, actual = context.terms.basic.base_power_factor, context.facts.power_factor
    if base is None or actual is None:
        return []
    return [Factor("power_factor", Decimal(100 + base - actual).scaleb(-2))]


def basic_line(context: Context) -> Line:
    rule, facts = context.terms.basic, context.facts
    factors = _power_factor_term(context)
    if rule.reserve_shares:
        factors.append(Factor("reserve", rule.reserve_shares[context.part.contract.reserve]))
    elif context.no_use and rule.no_use_share != 1:
        factors.append(Factor("no_use", rule.no_use_share))
    if facts.share:
        factors.append(facts.share)

    if rule.per_unit is None:
        return context.line("basic", ONE, "", rule.table[int(facts.size)], rule.clause, tuple(factors))
    price = context.price(rule.per_unit)
    if not (rule.first_units or rule.first_charge):
        return context.line("basic", facts.size, facts.size_unit, price, rule.clause, tuple(factors))
    extra_units = max(facts.size - rule.first_units, Decimal(0))
    line = context.line(
        "basic", ONE, "", rule.first_charge + extra_units * price, rule.clause, tuple(factors)
    )
    line.first_block = FirstBlock(rule.first_units, rule.first_charge, extra_units, price)
    return line


def excess_line(context: Context) -> Line | None:
    """The charge for a peak above the agreed contract power, if there is one."""
    rule, price = context.terms.excess, context.terms.basic.per_unit
    if rule is None or price is None or context.facts.follows_demand:
        return None
    over = to_whole(_peak(context.part)) - context.facts.size
    if over <= 0:
        return None
    factors = (*_power_factor_term(context), Factor("excess", rule.multiplier))
    return context.line("excess", over, "kW", context.price(price), rule.clause, factors)


def discount_line(context: Context) -> Line | None:
    """The saving discount, if the plan has one and usage is within its limit."""
    rule, facts, request = context.terms.discount, context.facts, context.request
    if rule is None:
        return None
    limit = prorate_limit(facts.size * rule.up_to_kwh, facts.share, context.terms.proration)
    if facts.kwh > limit:
        return None
    # The amount is not prorated, but the parts of one period earn it only once between them.
    factors = (Factor("days", Decimal(context.part.days), request.days),) if len(request.parts) > 1 else ()
    line = context.line("discount", facts.size, facts.size_unit, -rule.yen, rule.clause, factors)
    line.up_to = limit
    return line
