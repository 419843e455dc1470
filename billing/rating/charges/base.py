"""What every kind of line has: how it is priced, and how it is explained."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from math import prod
from typing import Any, ClassVar

from billing.rating.context import Context
from billing.rating.results import Bill, Factor, Line, PricedPart
from billing.rating.rounding import ZERO, to_sen
from common.formats import number, quantity, sen
from common.text import Text
from common.translation import gettext

ONE = Decimal(1)


class Charge:
    """Prices the rule in one field of `Terms`, as lines of one `kind`, and words those lines.

    Override `part_lines` for a charge on each part of a period, or `finish` for one that looks at the whole
    bill. The wording reads only the stored bill, since it must serve invoices of years ago.
    """

    kind: ClassVar[str]
    term: ClassVar[str]
    label: ClassVar[Text]
    # A message id: what the line is for, to someone who has never read a tariff.
    meaning: ClassVar[str]
    # Whether a line without a unit is a charge for the contract.
    per_contract: ClassVar[bool] = False

    def part_lines(self, rule: Any, context: Context, earlier: Sequence[Line]) -> Iterable[Line]:
        """The lines of a part whose plan has the rule. `earlier` are that part's lines so far."""
        return ()

    def finish(self, contexts: Sequence[Context], lines: list[Line]) -> None:
        """Add to the lines of the whole bill. It is called if any part's plan has the rule."""

    def product(self, line: Line) -> str:
        """The line's arithmetic, without its factors."""
        if line.unit:
            return f"{quantity(line.quantity, line.unit)} × {sen(line.unit_price)}"
        count = gettext("1 contract") if self.per_contract else number(line.quantity)
        return f"{count} × {sen(line.unit_price)}"

    def note(self, line: Line, part: PricedPart, bill: Bill) -> str:
        """Why the line is what it is, in a sentence."""
        return ""

    def line(
        self,
        context: Context,
        count: Decimal,
        unit: str,
        unit_price: Decimal,
        clause: str,
        factors: tuple[Factor, ...] = (),
        label: Text | None = None,
    ) -> Line:
        """A line of the context's part: count × unit price × factors, rounded to the sen as the plan says."""
        exact = count * unit_price
        if factors:
            # Dividing last keeps a share such as 1/3 exact wherever the result can be.
            exact = prod([each.value for each in factors], start=exact) / prod([each.per for each in factors])
        amount = to_sen(exact, context.terms.rounding.lines)
        return Line(
            self.kind, label or self.label, count, unit, unit_price, amount, clause, factors, context.index
        )

    def per_kwh(self, context: Context, price: Decimal, clause: str, label: Text | None = None) -> list[Line]:
        """A line for the part's kWh, or none if it has none."""
        kwh = context.facts.kwh
        return [self.line(context, Decimal(kwh), "kWh", price, clause, (), label)] if kwh else []


def sum_of(lines: Iterable[Line]) -> Decimal:
    return sum([line.amount for line in lines], ZERO)
