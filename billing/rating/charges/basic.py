"""The basic charge with its excess charge, and the minimum block."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from billing.rating.charges.base import ONE, Charge
from billing.rating.context import Context
from billing.rating.results import Bill, Factor, FirstBlock, Line, PricedPart
from billing.rating.rounding import to_whole
from billing.rating.sizes import peak_of
from common.formats import number, quantity, sen
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.basic import Basic, MinimumBlock


def _power_factor(rule: Basic, facts: PricedPart) -> list[Factor]:
    base, actual = rule.base_power_factor, facts.power_factor
    if base is None or actual is None:
        return []
    if rule.power_factor_step:
        return [Factor("power_factor", 1 + rule.power_factor_step * ((actual < base) - (actual > base)))]
    return [Factor("power_factor", Decimal(100 + base - actual).scaleb(-2))]


class BasicCharge(Charge):
    kind = term = "basic"
    per_contract = True
    label = Text("基本料金", "Basic charge")
    meaning = gettext_noop("A monthly charge for keeping supply ready, set by the size of your contract.")

    def part_lines(self, rule: Basic, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        size, factors = context.facts.size, self._factors(rule, context)
        if rule.per_unit is None:
            return [self.line(context, ONE, "", rule.table[int(size)], rule.clause, factors)]
        for step in rule.steps:
            if size <= step.up_to:
                return [self.line(context, ONE, "", step.charge, rule.clause, factors)]
        price = context.price(rule.per_unit)
        if not (rule.first_units or rule.first_charge):
            return [self.line(context, size, context.facts.size_unit, price, rule.clause, factors)]
        extra_units = max(size - rule.first_units, Decimal(0))
        line = self.line(context, ONE, "", rule.first_charge + extra_units * price, rule.clause, factors)
        line.first_block = FirstBlock(rule.first_units, rule.first_charge, extra_units, price)
        return [line]

    def _factors(self, rule: Basic, context: Context) -> tuple[Factor, ...]:
        factors = _power_factor(rule, context.facts)
        if rule.reserve_shares:
            factors.append(Factor("reserve", rule.reserve_shares[context.part.contract.reserve]))
        elif context.no_use and rule.no_use_share != 1:
            factors.append(Factor("no_use", rule.no_use_share))
        if rule.per_day:
            return (*factors, Factor("per_day", Decimal(context.part.days)))
        return (*factors, *context.prorated)

    def product(self, line: Line) -> str:
        if not (block := line.first_block):
            return super().product(line)
        if not block.extra_units:
            return sen(block.charge)
        total = f"{sen(block.charge)} + {number(block.extra_units)} × {sen(block.extra_price)}"
        return f"({total})" if line.factors else total

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        if block := line.first_block:
            return gettext("{charge} up to {size}, and {price} for each {unit} above.").format(
                charge=sen(block.charge),
                size=quantity(block.units, part.size_unit),
                price=sen(block.extra_price),
                unit=part.size_unit,
            )
        if line.unit or any(factor.kind == "per_day" for factor in line.factors):
            return ""
        return gettext("The monthly charge for {size}.").format(size=part.size_text)


class BlockCharge(Charge):
    kind = term = "block"
    per_contract = True
    label = Text("最低料金", "Minimum charge")
    meaning = gettext_noop("One charge for the first kWh of the month. It is due even if you use less.")

    def part_lines(self, rule: MinimumBlock, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        line = self.line(context, ONE, "", rule.charge, rule.clause, context.prorated)
        line.up_to = context.facts.block_kwh
        return [line]

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        return gettext("The first {up_to} kWh.").format(up_to=number(line.up_to)) if line.up_to else ""


class ExcessCharge(Charge):
    kind = term = "excess"
    label = Text("契約超過金", "Excess demand charge")
    meaning = gettext_noop("Charged when the highest half-hour's demand is above the agreed contract power.")

    def finish(self, contexts: Sequence[Context], lines: list[Line]) -> None:
        # It is not prorated, so a period in parts pays only the largest. It goes after the basic line.
        if excess := max(filter(None, map(self._of, contexts)), key=lambda line: line.amount, default=None):
            lines.insert([line.part for line in lines].index(excess.part) + 1, excess)

    def _of(self, context: Context) -> Line | None:
        rule, basic, facts = context.terms.excess, context.terms.basic, context.facts
        if rule is None or basic is None or basic.per_unit is None or facts.follows_demand:
            return None
        if (over := to_whole(peak_of(context.part)) - facts.size) <= 0:
            return None
        factors = (*_power_factor(basic, facts), Factor("excess", rule.multiplier))
        return self.line(context, over, "kW", context.price(basic.per_unit), rule.clause, factors)

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        return gettext("The peak demand went above the contract power by this much.")
