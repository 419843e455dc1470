"""Pricing a request: each part's lines, then minimum, levy, tax and points once for the whole."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from billing.rating import capacity, consumption
from billing.rating.checks import check_contract
from billing.rating.context import Context
from billing.rating.fuel import adjustment
from billing.rating.inputs import OneOff, Part, Request
from billing.rating.labels import LABELS, UNUSED_CREDIT
from billing.rating.proration import share_of_month
from billing.rating.results import Bill, Levy, Line, PricedPart
from billing.rating.rounding import ZERO, to_sen, to_whole
from common.errors import MissingInput, Refusal
from common.months import format_month
from tariffs.terms import Terms
from tariffs.terms.base import Direction
from tariffs.terms.charges import UNIT_SYMBOLS, Rounding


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
    lines = _part_lines(contexts)
    minimum_charge = _top_up_to_minimum(contexts, lines)
    charge, apart = _add_one_offs(request, lines, rounding.charge)

    percent = _tax_percent(request)
    levy = _levy(contexts, percent, rounding)
    total = charge + levy.amount
    tax = _tax_in(total, percent)
    net = max(total - (tax - levy.tax) - levy.amount, 0)
    points = next((context.terms.points for context in contexts if context.terms.points), None)
    return Bill(
        bill_month=request.bill_month,
        kwh=sum(part.usage.kwh for part in request.parts),
        parts=tuple(context.facts for context in contexts),
        lines=tuple(lines),
        subtotal=_sum(lines),
        charge=charge,
        levy=levy,
        total=total,
        tax_percent=percent,
        tax=tax,
        net=net,
        points=net // points.yen_per_point if points else 0,
        yen_per_point=points.yen_per_point if points else None,
        minimum_charge=minimum_charge,
        apart=apart,
    )


def _one_offs_alone(request: Request) -> Bill:
    lines: list[Line] = []
    total, apart = _add_one_offs(request, lines, "down")
    percent = _tax_percent(request)
    tax = _tax_in(total, percent)
    return Bill(
        bill_month=request.bill_month,
        kwh=0,
        parts=(),
        lines=tuple(lines),
        subtotal=_sum(lines),
        charge=total,
        levy=Levy(ZERO, portions=(), gross=0, amount=0, tax=0),
        total=total,
        tax_percent=percent,
        tax=tax,
        net=max(total - tax, 0),
        apart=apart,
    )


def _tax_percent(request: Request) -> int:
    if request.indices.tax_percent is None:
        raise MissingInput("index", "There is no tax rate for bill month {month}.", month=_month(request))
    return request.indices.tax_percent


def _context(request: Request, index: int, part: Part, terms: Terms) -> Context:
    check_contract(terms, part.contract)
    if terms.is_reserve and part.usage.kwh:
        raise Refusal("A reserve contract has no usage: its main contract carries the energy.", field="kwh")
    exact = terms.rounding.no_use == "exact"
    no_use = all(each.usage.exactly_zero if exact else not each.usage.kwh for each in request.parts)
    follows_demand = part.contract.size is None
    month, indices = request.bill_month, request.indices
    facts = PricedPart(
        start=part.start,
        end=part.end,
        plan=part.plan,
        plan_name=part.plan_name,
        kwh=part.usage.kwh,
        size=capacity.contract_size(part, terms.size),
        size_unit=UNIT_SYMBOLS[terms.size.unit],
        power_factor=capacity.power_factor(request.power_factor, terms.basic, no_use=no_use),
        fuel=adjustment(terms.fuel, part.plan, month, indices),
        island=adjustment(terms.island, part.plan, month, indices) if terms.island else None,
        share=share_of_month(request, part, terms.proration),
        follows_demand=follows_demand,
        peak_kw=part.usage.peak_kw if follows_demand or terms.excess else None,
        previous_peak_kw=part.previous_peak_kw if follows_demand else None,
        agreed_floor_kw=part.agreed_floor_kw,
        carbon_neutral=part.contract.carbon_neutral,
    )
    return Context(request, index, part, terms, facts, no_use)


def _part_lines(contexts: Sequence[Context]) -> list[Line]:
    # The excess charge is not prorated, so a period in parts pays only the largest.
    excess = max(
        filter(None, map(capacity.excess_line, contexts)), key=lambda line: line.amount, default=None
    )
    lines = []
    for context in contexts:
        lines.append(capacity.basic_line(context))
        if excess and excess.part == context.index:
            lines.append(excess)
        lines += consumption.energy_lines(context)
        if discount := capacity.discount_line(context):
            lines.append(discount)
        lines += consumption.adjustment_lines(context)
    return lines


def _top_up_to_minimum(contexts: Sequence[Context], lines: list[Line]) -> Decimal | None:
    exact, divisor, clause = ZERO, 1, None
    for context in contexts:
        if rule := context.terms.minimum:
            share = context.facts.share
            days, per = (share.value, share.per) if share else (1, 1)
            exact, divisor, clause = exact * per + rule.charge * days * divisor, divisor * per, rule.clause
    if clause is None:
        return None
    minimum = to_sen(exact / divisor, contexts[-1].terms.rounding.lines)
    shortfall = minimum - _sum(lines)
    if shortfall <= 0:
        return None
    lines.append(Line("minimum", LABELS["minimum"], Decimal(1), "", shortfall, shortfall, clause, part=None))
    return minimum


def _add_one_offs(
    request: Request, lines: list[Line], direction: Direction
) -> tuple[int, tuple[OneOff, ...]]:
    """Add taxable one-offs to `lines`. Returns the charge in whole yen, and the one-offs outside tax."""
    electricity_below_zero = min(_sum(lines), ZERO)
    for item in request.one_offs:
        if item.taxable:
            amount = item.amount + ZERO
            lines.append(
                Line("one_off", item.label, Decimal(1), "", amount, amount, part=None, concerns=item.concerns)
            )
    apart = tuple(item for item in request.one_offs if not item.taxable)
    subtotal = _sum(lines)
    # Negative if one-off credits exceed the charges, with electricity counted as at least 0. It rounds away
    # from zero, which is the same as dropping electricity's fraction of a yen before taking off the credit.
    credit_left = to_whole(subtotal - electricity_below_zero, "up")
    if credit_left >= 0:
        return max(to_whole(subtotal, direction), 0), apart
    if request.credit_keeps_tax:
        return credit_left, apart
    return 0, (*apart, OneOff(UNUSED_CREDIT, credit_left, taxable=False))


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
    portions = [context.facts.kwh for context in contexts if context.terms.proration.levy_by_part]
    if len(portions) < len(contexts):
        portions.append(sum(context.facts.kwh for context in contexts) - sum(portions))
    gross = sum(int(kwh * unit) for kwh in portions)
    amount = gross - int(gross * relief.ratio * relief.share) if relief else gross
    tax = to_whole(Decimal(amount * percent) / (100 + percent), rounding.levy_tax)
    return Levy(unit, tuple(portions), gross, amount, tax, relief)


def _sum(lines: Sequence[Line]) -> Decimal:
    return sum([line.amount for line in lines], ZERO)


def _month(request: Request) -> str:
    return format_month(request.bill_month)
