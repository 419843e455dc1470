"""What the rules share while they price one part."""

from dataclasses import dataclass
from decimal import Decimal

from billing.rating.inputs import Part, Request
from billing.rating.labels import LABELS
from billing.rating.results import Factor, Line, LineKind, PricedPart
from billing.rating.rounding import to_sen
from common.errors import MissingInput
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

    def line(
        self,
        kind: LineKind,
        quantity: Decimal,
        unit: str,
        unit_price: Decimal,
        clause: str,
        factors: tuple[Factor, ...] = (),
    ) -> Line:
        """A line of this part: quantity × unit price × factors, rounded to the sen as the plan says."""
        exact, divisor = quantity * unit_price, 1
        for factor in factors:
            exact *= factor.value
            divisor *= factor.per
        # Dividing last keeps a share such as 1/3 exact wherever the result can be.
        amount = to_sen(exact / divisor if factors else exact, self.terms.rounding.lines)
        return Line(kind, LABELS[kind], quantity, unit, unit_price, amount, clause, factors, self.index)
