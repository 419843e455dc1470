"""The market-linked charge: each half-hour's kWh at a unit made from its spot price."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache

from billing.rating.charges.base import ONE, Charge
from billing.rating.context import Context
from billing.rating.results import Bill, Line, PricedPart
from billing.rating.rounding import ZERO, to_sen
from common.errors import MissingInput
from common.formats import quantity, sen
from common.text import Text
from common.translation import gettext, gettext_noop
from tariffs.terms.market import Market


def with_loss_and_tax(price: Decimal, loss_percent: Decimal, tax_percent: int) -> Decimal:
    """What a kWh at the meter costs, given its wholesale price. It is not rounded."""
    return price * (100 + tax_percent) / (100 - loss_percent)


@lru_cache(maxsize=20_000)
def market_unit(rule: Market, spot_sen: int, tax_percent: int) -> Decimal:
    """The yen per kWh that a customer pays in a half-hour with that spot price."""
    price = max(Decimal(spot_sen).scaleb(-2), rule.floor or 0)
    if rule.cap is not None:
        price = min(price, rule.cap)
    return to_sen(with_loss_and_tax(price + rule.fee, rule.loss_percent, tax_percent), rule.unit_rounding)


class MarketCharge(Charge):
    kind = term = "market"
    label = Text("市場連動料金", "Market-linked charge")
    meaning = gettext_noop(
        "What you used in each half-hour, at the wholesale market's price for that half-hour."
    )

    def part_lines(self, rule: Market, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        if (use := context.part.usage.spot) is None:
            raise MissingInput("usage", "A market-linked plan needs half-hourly usage.", field="half_hours")
        if not use.energy:
            return []
        units = [market_unit(rule, price, context.tax_percent) for price in use.prices]
        cost = sum((unit * energy for unit, energy in zip(units, use.energy, strict=True)), ZERO)
        line = self.line(
            context, ONE, "", to_sen(cost / use.scale, context.terms.rounding.lines), rule.clause
        )
        line.working = {
            "kwh": Decimal(sum(use.energy)) / use.scale,
            "mean": to_sen(cost / sum(use.energy), "half_up"),
            "lowest": units[0],
            "highest": units[-1],
        }
        return [line]

    def product(self, line: Line) -> str:
        kwh = round(line.figure("kwh"), 3)
        return gettext("{kwh} × each half-hour's unit").format(kwh=quantity(kwh, "kWh"))

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        text = gettext("Your units ran from {lowest} to {highest}, and averaged {mean} a kWh.")
        return text.format(**{name: sen(line.figure(name)) for name in ("lowest", "highest", "mean")})
