"""The lines of the fuel and island adjustments. `billing.rating.fuel` works out their units."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from billing.rating.charges.base import ONE, Charge
from billing.rating.context import Context
from billing.rating.results import Adjustment, Bill, Line, PricedPart
from common.formats import number
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.base import Rule


class FuelCharge(Charge):
    kind = term = "fuel"
    per_contract = True
    label = Text("燃料費調整額", "Fuel adjustment")
    meaning = gettext_noop(
        "Follows the price of imported fuel: added when fuel is dear, and taken off when it is cheap."
    )

    def part_lines(self, rule: Rule, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        facts = context.facts
        adjustment: Adjustment = getattr(facts, self.kind)
        if adjustment.block is None:
            return self.per_kwh(context, adjustment.unit, rule.clause)
        label = Text(f"{self.label.ja} 最低料金分", f"{self.label.en}, minimum block")
        lines = [self.line(context, ONE, "", adjustment.block, rule.clause, context.prorated, label)]
        lines[0].up_to = facts.block_kwh
        if (kwh := facts.kwh - facts.block_kwh) > 0:
            lines.append(self.line(context, Decimal(kwh), "kWh", adjustment.unit, rule.clause))
            lines[1].above = facts.block_kwh
        return lines

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        notes = []
        if line.up_to is not None:
            notes.append(gettext("The first {up_to} kWh.").format(up_to=number(line.up_to)))
        if line.above is not None:
            notes.append(gettext("Use above {above} kWh.").format(above=number(line.above)))
        if getattr(part, self.kind).includes_government_discount:
            notes.append(gettext("This unit includes the government discount."))
        return " ".join(notes)


class IslandCharge(FuelCharge):
    kind = term = "island"
    label = Text("離島ユニバーサルサービス調整額", "Island adjustment")
    meaning = gettext_noop(
        "Shares among all customers the changes in the cost of fuel for supplying remote islands."
    )
