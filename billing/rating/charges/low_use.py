"""The saving discount, and the top-up to a minimum charge."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from billing.rating.charges.base import ONE, Charge, sum_of
from billing.rating.context import Context
from billing.rating.proration import prorate_limit
from billing.rating.results import Bill, Factor, Line, PricedPart
from billing.rating.rounding import ZERO, to_sen
from common.formats import number, sen
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.low_use import SavingDiscount


class SavingDiscountCharge(Charge):
    kind = term = "discount"
    label = Text("省エネ割引", "Saving discount")
    meaning = gettext_noop(
        "Your plan takes this off in a month when you use little for the size of your contract."
    )

    def part_lines(self, rule: SavingDiscount, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        facts, request = context.facts, context.request
        limit = prorate_limit(facts.size * rule.up_to_kwh, facts.share, context.terms.proration)
        if facts.kwh > limit:
            return []
        # The amount is not prorated, but the parts of one period earn it only once between them.
        factors = (
            (Factor("days", Decimal(context.part.days), request.days),) if len(request.parts) > 1 else ()
        )
        line = self.line(context, facts.size, facts.size_unit, -rule.yen, rule.clause, factors)
        line.up_to = limit
        return [line]

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        return gettext("Earned by using no more than {limit} kWh.").format(limit=number(line.up_to or 0))


class MinimumCharge(Charge):
    kind = term = "minimum"
    label = Text("最低月額料金との差額", "Top-up to the minimum charge")
    meaning = gettext_noop("Your plan has a minimum monthly charge, and this month's lines came to less.")

    def finish(self, contexts: Sequence[Context], lines: list[Line]) -> None:
        exact, divisor, clause = ZERO, 1, ""
        for context in contexts:
            if rule := context.terms.minimum:
                share = context.facts.share
                days, per = (share.value, share.per) if share else (1, 1)
                exact, divisor, clause = (
                    exact * per + rule.charge * days * divisor,
                    divisor * per,
                    rule.clause,
                )
        shortfall = to_sen(exact / divisor, contexts[-1].terms.rounding.lines) - sum_of(lines)
        if shortfall > 0:
            lines.append(Line(self.kind, self.label, ONE, "", shortfall, shortfall, clause, part=None))

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        return gettext("Brings the charge up to the minimum of {minimum}.").format(
            minimum=sen(bill.minimum_charge or 0)
        )
