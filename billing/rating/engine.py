"""Pricing a request: the lines of each kind of charge, then one-offs, levy, tax and points."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

from billing.rating import sizes
from billing.rating.charges import CHARGES
from billing.rating.charges.base import Charge, sum_of
from billing.rating.checks import check_contract
from billing.rating.context import Context
from billing.rating.fuel import adjustment
from billing.rating.inputs import OneOff, Part, Request
from billing.rating.proration import prorate_limit, share_of_month
from billing.rating.results import Adjustment, Bill, Levy, Line, PointsBasis, PricedPart
from billing.rating.rounding import ZERO, to_whole
from common.errors import MissingInput, Refusal
from common.months import format_month
from common.text import Text
from tariffs.terms import Terms
from tariffs.terms.arithmetic import Rounding
from tariffs.terms.base import Direction
from tariffs.terms.fuel import FUEL_BLOCK
from tariffs.terms.points import Points

UNUSED_CREDIT = Text("料金から差し引けなかった値引き", "Credit beyond this month's charge")
_FINISHING = [charge for charge in CHARGES.values() if type(charge).finish is not Charge.finish]


def rate(request: Request, terms_of: Callable[[int], Terms]) -> Bill:
    """Price a request, given a way to find each part's terms by its version.

    Raises `MissingInput` for a figure that nobody has supplied, and `Refusal` for input that cannot be right.
    """
    if not request.parts:
        return _one_offs_alone(request)
    contexts = [
        _context(request, index, part, terms_of(part.version)) for index, part in enumerate(request.parts)
    ]
    rounding = contexts[-1].terms.rounding
    lines = _lines(contexts)
    subtotal, charge, apart = _add_one_offs(request, lines, rounding.charge)

    percent = request.tax_percent
    levy = _levy(contexts, percent, rounding)
    total = charge + levy.amount
    tax = _tax_in(total, percent)
    net = max(total - (tax - levy.tax) - levy.amount, 0)
    bill = Bill(
        bill_month=request.bill_month,
        kwh=sum([part.usage.kwh for part in request.parts]),
        parts=tuple([context.facts for context in contexts]),
        lines=tuple(lines),
        subtotal=subtotal,
        charge=charge,
        levy=levy,
        total=total,
        tax_percent=percent,
        tax=tax,
        net=net,
        minimum_charge=_minimum_reached(lines),
        apart=apart,
    )
    for context in contexts:
        if points := context.terms.points:
            _add_points(bill, points)
            break
    return bill


def _one_offs_alone(request: Request) -> Bill:
    lines: list[Line] = []
    subtotal, total, apart = _add_one_offs(request, lines, "down")
    percent = request.tax_percent
    tax = _tax_in(total, percent)
    return Bill(
        bill_month=request.bill_month,
        kwh=0,
        parts=(),
        lines=tuple(lines),
        subtotal=subtotal,
        charge=total,
        levy=Levy(ZERO, portions=(), gross=0, amount=0, tax=0),
        total=total,
        tax_percent=percent,
        tax=tax,
        net=max(total - tax, 0),
        apart=apart,
    )


def _context(request: Request, index: int, part: Part, terms: Terms) -> Context:
    check_contract(terms, part.contract)
    if terms.is_reserve and part.usage.kwh:
        raise Refusal("A reserve contract has no usage: its main contract carries the energy.", field="kwh")
    exact = terms.rounding.no_use == "exact"
    no_use = not part.usage.kwh and all(
        each.usage.exactly_zero if exact else not each.usage.kwh for each in request.parts
    )
    follows_demand = part.contract.size is None and terms.size is not None
    month, indices = request.bill_month, request.indices
    share = share_of_month(request, part, terms.proration)
    facts = PricedPart(
        start=part.start,
        end=part.end,
        plan=part.plan,
        plan_name=part.plan_name,
        kwh=part.usage.kwh,
        size=sizes.contract_size(part, terms.size),
        size_unit=terms.size_symbol,
        power_factor=sizes.power_factor(request.power_factor, part, terms.basic, no_use=no_use),
        fuel=_fuel(request, part, terms),
        island=adjustment(terms.island, part.plan, month, indices) if terms.island else None,
        share=share,
        follows_demand=follows_demand,
        peak_kw=part.usage.peak_kw if follows_demand or terms.excess else None,
        previous_peak_kw=part.previous_peak_kw if follows_demand else None,
        agreed_floor_kw=part.agreed_floor_kw,
        carbon_neutral=part.contract.carbon_neutral,
        block_kwh=prorate_limit(Decimal(terms.block.kwh), share, terms.proration) if terms.block else 0,
    )
    return Context(request, index, part, terms, facts, no_use)


def _fuel(request: Request, part: Part, terms: Terms) -> Adjustment | None:
    if terms.fuel is None:
        return None
    block = part.figures.get(FUEL_BLOCK) if terms.block_kwh else None
    fuel = adjustment(terms.fuel, part.plan, request.bill_month, request.indices, block)
    if terms.block_kwh and fuel.block is None:
        raise MissingInput(
            "fuel_prices",
            "The plan {plan} has no fuel amount for its minimum block for bill month {month}.",
            plan=part.plan,
            month=_month(request),
        )
    return fuel


def _lines(contexts: Sequence[Context]) -> list[Line]:
    lines: list[Line] = []
    finishing: set[Charge] = set()
    for context in contexts:
        own: list[Line] = []
        by_part, last = _charges_of(context.terms)
        for charge, rule in by_part:
            own += charge.part_lines(rule, context, own)
        lines += own
        finishing |= last
    for charge in _FINISHING:
        if charge in finishing:
            charge.finish(contexts, lines)
    return lines


@lru_cache(maxsize=512)
def _charges_of(terms: Terms) -> tuple[list[tuple[Charge, object]], set[Charge]]:
    """The charges that price this plan's parts, each with its rule, and those that finish its bills."""
    rules = {charge: rule for charge in CHARGES.values() if (rule := getattr(terms, charge.term))}
    by_part = [each for each in rules.items() if type(each[0]).part_lines is not Charge.part_lines]
    return by_part, rules.keys() & _FINISHING


def _minimum_reached(lines: Sequence[Line]) -> Decimal | None:
    for place, line in enumerate(lines, 1):
        if line.kind == "minimum":
            return sum_of(lines[:place])
    return None


def _add_points(bill: Bill, rule: Points) -> None:
    amount = max(getattr(bill, rule.base), 0) if bill.charge >= 0 else 0
    bill.points, bill.yen_per_point = amount // rule.yen_per_point * rule.points_per_step, rule.yen_per_point
    if rule.scheme or rule.base != "net" or rule.points_per_step != 1:
        bill.points_basis = PointsBasis(rule.scheme, rule.base, amount, rule.points_per_step)


def _add_one_offs(
    request: Request, lines: list[Line], direction: Direction
) -> tuple[Decimal, int, tuple[OneOff, ...]]:
    """Add taxable one-offs to `lines`. Returns their sum, the charge in yen, and the one-offs outside tax."""
    subtotal = sum_of(lines)
    if not request.one_offs:
        return subtotal, max(to_whole(subtotal, direction), 0), ()
    electricity_below_zero = min(subtotal, ZERO)
    for item in request.one_offs:
        if item.taxable:
            amount = item.amount + ZERO
            lines.append(
                Line("one_off", item.label, Decimal(1), "", amount, amount, part=None, concerns=item.concerns)
            )
    apart = tuple(item for item in request.one_offs if not item.taxable)
    subtotal = sum_of(lines)
    # Negative if one-off credits exceed the charges, with electricity counted as at least 0. It rounds away
    # from zero, which is the same as dropping electricity's fraction of a yen before taking off the credit.
    credit_left = to_whole(subtotal - electricity_below_zero, "up")
    if credit_left >= 0:
        return subtotal, max(to_whole(subtotal, direction), 0), apart
    if request.credit_keeps_tax:
        return subtotal, credit_left, apart
    return subtotal, 0, (*apart, OneOff(UNUSED_CREDIT, credit_left, taxable=False))


def _tax_in(total: int, percent: int) -> int:
    """The tax that a total contains, cut toward zero."""
    tax = abs(total) * percent // (100 + percent)
    return tax if total >= 0 else -tax


def _levy(contexts: Sequence[Context], percent: int, rounding: Rounding) -> Levy:
    request = contexts[0].request
    unit, relief = request.indices.levy_unit, request.relief
    if unit is None:
        raise MissingInput(
            "index", "There is no renewable levy for bill month {month}.", month=_month(request)
        )
    portions: list[int] = []
    together: list[int] = []
    for context in contexts:
        (portions if context.terms.proration.levy_by_part else together).append(context.facts.counted_kwh)
    if together:
        portions.append(sum(together))
    gross = sum([int(kwh * unit) for kwh in portions])
    amount = gross - int(gross * relief.ratio * relief.share) if relief else gross
    tax = to_whole(Decimal(amount * percent) / (100 + percent), rounding.levy_tax)
    return Levy(unit, tuple(portions), gross, amount, tax, relief)


def _month(request: Request) -> str:
    return format_month(request.bill_month)
