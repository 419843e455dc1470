"""What the rules share while they price one part."""

from dataclasses import dataclass
from decimal import Decimal

from billing.rating.inputs import Part, Request
from billing.rating.results import Factor, PricedPart
from common.errors import MissingInput
from common.months import format_month
from tariffs.terms import Terms


@dataclass(slots=True)
class Context:
    """One part being priced, with its terms. `facts` becomes the bill's record of that part."""

    request: Request
    index: int
    part: Part
    terms: Terms
    facts: PricedPart
    no_use: bool

    def price(self, price: Decimal | str) -> Decimal:
        """The plan's own price, or the one agreed under that name."""
        if not isinstance(price, str):
            return price
        if price not in self.part.contract.rates:
            raise MissingInput("contract", "The contract has no agreed price “{name}”.", name=price)
        return self.part.contract.rates[price]

    def unit(self, code: str) -> Decimal:
        """The unit that staff entered for the plan and bill month. Without one, the bill is held."""
        if code not in self.part.figures:
            raise MissingInput(
                "plan_unit",
                "The plan {plan} has no unit of “{code}” for bill month {month}.",
                plan=self.part.plan,
                code=code,
                month=format_month(self.request.bill_month),
            )
        return self.part.figures[code]

    @property
    def prorated(self) -> tuple[Factor, ...]:
        """The factors of a monthly amount: the part's share of a month, unless it is a whole one."""
        return (self.facts.share,) if self.facts.share else ()

    @property
    def tax_percent(self) -> int:
        return self.request.tax_percent
