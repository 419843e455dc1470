"""The lines of what a contract has taken up: a plan's options, and carbon neutrality."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from billing.rating.charges.base import ONE, Charge, sum_of
from billing.rating.context import Context
from billing.rating.inputs import Request
from billing.rating.results import Bill, Factor, Line, PricedPart
from billing.rating.rounding import ZERO
from common.formats import percent, sen
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.options import CARBON_NEUTRAL_RATE, CarbonNeutral, Option

_PERCENT_OF = ("basic", "block", "energy")


def _held(options: dict[str, Option], request: Request) -> Iterator[tuple[str, Option]]:
    for code, option in options.items():
        if option.counts(code, request.options, request.methods):
            yield code, option


class OptionCharge(Charge):
    kind, term = "option", "options"
    label = Text("オプション", "Option")
    meaning = gettext_noop("A discount or fee that your contract has on top of the plan's prices.")

    def part_lines(
        self, rule: dict[str, Option], context: Context, earlier: Sequence[Line]
    ) -> Iterable[Line]:
        base, lines = sum_of(line for line in earlier if line.kind in _PERCENT_OF), []
        for code, option in _held(rule, context.request):
            found = []
            if option.per_kwh is not None:
                found = self.per_kwh(context, option.per_kwh, option.clause, option.name)
            elif option.percent is not None:
                found = [self._percentage(option, option.percent, base, context)]
            for line in found:
                line.code = code
            lines += found
        return lines

    def _percentage(self, option: Option, rate: Decimal, base: Decimal, context: Context) -> Line:
        line = self.line(context, ONE, "", base, option.clause, (Factor("percent", rate / 100),), option.name)
        if option.cap is not None:
            cap = self.line(
                context, ONE, "", option.cap.copy_sign(rate), option.clause, context.prorated, option.name
            )
            if abs(cap.amount) < abs(line.amount):
                cap.working = {"base": base, "share": abs(rate) / 100}
                return cap
        return line

    def product(self, line: Line) -> str:
        return super().product(line) if line.unit else sen(line.unit_price)

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        if not line.working:
            return ""
        text = gettext("{share} of {base} is more than the cap, so the cap applies.")
        return text.format(share=percent(line.figure("share")), base=sen(line.figure("base")))


class MonthlyOptionCharge(Charge):
    kind, term = "monthly_option", "options"
    per_contract = True
    label, meaning = OptionCharge.label, OptionCharge.meaning

    def finish(self, contexts: Sequence[Context], lines: list[Line]) -> None:
        """Add the options of the last day's plan, once. Fees come first, for discounts to offset."""
        last = contexts[-1]
        held = [
            (code, each, each.monthly)
            for code, each in _held(last.terms.options, last.request)
            if each.monthly
        ]
        for code, option, monthly in sorted(held, key=lambda each: each[2] < 0):
            amount = max(monthly, -max(sum_of(lines), ZERO))
            line = self.line(last, ONE, "", amount or ZERO, option.clause, (), option.name)
            line.part, line.code, line.working = None, code, None if amount == monthly else {"full": -monthly}
            lines.append(line)

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        text = gettext("The discount of {full} stops at a charge of 0 yen.")
        return text.format(full=sen(line.figure("full"))) if line.working else ""


class CarbonNeutralCharge(Charge):
    kind = term = "carbon_neutral"
    label = Text("カーボンニュートラル料金", "Carbon-neutral charge")
    meaning = gettext_noop("Pays for the certificates that offset the CO2 of the electricity you used.")

    def part_lines(self, rule: CarbonNeutral, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        contract = context.part.contract
        if not (contract.carbon_neutral and CARBON_NEUTRAL_RATE in contract.rates):
            return []
        return self.per_kwh(context, contract.rates[CARBON_NEUTRAL_RATE], rule.clause)
