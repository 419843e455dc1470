"""Lines whose unit is set from time to time: a plan's adjustments, and the government's discount."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal

from billing.rating.charges.base import ONE, Charge
from billing.rating.charges.market import with_loss_and_tax
from billing.rating.context import Context
from billing.rating.measure import in_kw
from billing.rating.results import Bill, Line, PricedPart
from billing.rating.rounding import ZERO, to_sen
from common.errors import MissingInput
from common.formats import number, sen
from common.months import format_month
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.adjustments import MonthlyAdjustment, Procurement, spot_mean_code


class AdjustmentCharge(Charge):
    kind, term = "adjustment", "adjustments"
    per_contract = True
    label = Text("調整額", "Adjustment")
    meaning = gettext_noop("Passes on a cost of supply that changes. Its unit is set for each bill month.")

    def part_lines(
        self, rule: dict[str, MonthlyAdjustment], context: Context, earlier: Sequence[Line]
    ) -> Iterable[Line]:
        for code, adjustment in rule.items():
            unit, working = _unit(code, adjustment, context)
            for line in self._lines(adjustment, unit, context):
                line.code, line.working = code, working
                yield line

    def _lines(self, rule: MonthlyAdjustment, unit: Decimal, context: Context) -> list[Line]:
        if rule.per == "kwh":
            return self.per_kwh(context, unit, rule.clause, rule.name)
        if rule.per == "contract":
            return [self.line(context, ONE, "", unit, rule.clause, context.prorated, rule.name)]
        size = context.terms.size
        kw = in_kw(context.facts.size, size.unit) if size else rule.deemed_kw or ZERO
        return [self.line(context, kw, "kW", unit, rule.clause, context.prorated, rule.name)]

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        if not line.working:
            if line.unit != "kW" or part.size_unit == "kW":
                return ""
            text = gettext("{size} counts as {kw} kW.")
            return text.format(size=part.size_text or gettext("1 contract"), kw=number(line.quantity))
        mean, limit = sen(line.figure("mean")), sen(line.figure("limit"))
        if mean == limit:
            return gettext("The mean spot price, {mean}, was within the range that changes nothing.").format(
                mean=mean
            )
        text = gettext(
            "The unit is (the mean spot price {mean} − {limit}) ÷ (1 − a loss rate of {loss}%), with tax."
        )
        return text.format(mean=mean, limit=limit, loss=number(line.figure("loss_percent")))


def _unit(code: str, rule: MonthlyAdjustment, context: Context) -> tuple[Decimal, dict[str, Decimal] | None]:
    """The month's unit: as given, or else from the mean spot price, with its working."""
    figures, link, month = context.part.figures, rule.from_spot, context.request.bill_month
    if link is None or code in figures:
        return context.unit(code), None
    if (mean := figures.get(spot_mean_code(code))) is None:
        first, end = link.days(month)
        raise MissingInput(
            "spot_prices",
            "Bill month {month} needs every spot price from {first} to {last}.",
            month=format_month(month),
            first=first,
            last=end - timedelta(1),
        )
    limit = min(max(mean, link.lower), link.upper)
    unit = to_sen(with_loss_and_tax(mean - limit, link.loss_percent, context.tax_percent), "half_up")
    return unit, {"mean": mean, "limit": limit, "loss_percent": link.loss_percent}


class ProcurementCharge(Charge):
    kind = term = "procurement"
    label = Text("調達調整額", "Procurement adjustment")
    meaning = gettext_noop("Follows the cost of buying electricity on the wholesale market.")

    def part_lines(self, rule: Procurement, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        if context.part.contract.procurement_exempt:
            return []
        revised = context.request.indices.procurement_unit
        return self.per_kwh(context, rule.unit if revised is None else revised, rule.clause)


class GovernmentDiscount(Charge):
    # No plan opts out of it, and its unit goes by voltage.
    kind, term = "government_discount", "voltage"
    label = Text("国の支援による値引き", "Government discount")
    meaning = gettext_noop("The government pays this part of your bill. You do not need to apply.")

    def part_lines(self, rule: str, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        support, facts = context.request.indices.support, context.facts
        if not support or rule == "extra_high" or (facts.fuel and facts.fuel.includes_government_discount):
            return []
        unit, kwh = support.low_voltage if rule == "low" else support.high_voltage, facts.counted_kwh
        return [self.line(context, Decimal(kwh), "kWh", -unit, support.programme)] if unit and kwh else []
