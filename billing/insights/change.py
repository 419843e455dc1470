"""Why one bill differs from another: the earlier is priced again, changing one thing at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, TypeVar

from billing.insights.change_scenarios import (
    Scenario,
    with_figures,
    with_period,
    with_size,
    with_spot_prices,
    with_tariff,
    with_use,
)
from billing.rating.inputs import Request
from billing.rating.results import Bill
from common.errors import Refusal
from tariffs.terms import Terms

Cause = Literal["days", "use", "tariff", "fuel", "levy", "government_discount", "one_offs"]
CAUSES: tuple[Cause, ...] = ("days", "use", "tariff", "fuel", "levy", "government_discount", "one_offs")
FineCause = Cause | Literal["size", "options", "spot_prices", "adjustments"]
C = TypeVar("C", bound=FineCause)


@dataclass(frozen=True, slots=True)
class Change:
    """The difference between two bills, split by cause.

    `amounts` are whole yen, in the order of `CAUSES`, and sum to `difference`.
    `size` is the part of the tariff's amount that a change of size accounts for, and `beside_prices` has
    the parts that come from the options held, spot prices and the plan's monthly adjustments.
    """

    earlier: Scenario
    later: Scenario
    amounts: dict[Cause, int]
    size: int = 0
    beside_prices: dict[FineCause, int] = field(default_factory=dict)

    @property
    def difference(self) -> int:
        return self.later.bill.amount_due - self.earlier.bill.amount_due

    @property
    def main_cause(self) -> Cause | None:
        """The cause that did most to move the bill the way it went, or None if the bills are equal."""
        return self.main_of(self.amounts) if self.difference else None

    @property
    def steps(self) -> dict[FineCause, int]:
        """`amounts`, with the tariff's split into its parts."""
        steps: dict[FineCause, int] = {}
        for cause, amount in self.amounts.items():
            if cause == "tariff":
                prices = amount - self.size - sum(self.beside_prices.values())
                steps |= {"size": self.size, "tariff": prices, **self.beside_prices}
            else:
                steps[cause] = amount
        return steps

    def main_of(self, amounts: dict[C, int]) -> C:
        """The one of these that pulls hardest the way the bill went."""
        return max(amounts, key=lambda cause: amounts[cause] * self.difference)


def explain_change(
    earlier: tuple[Request, Bill], later: tuple[Request, Bill], terms_of: Callable[[int], Terms]
) -> Change:
    """Split the difference between two invoices by cause, from their stored requests and bills.

    Refuses an invoice whose amount the engine does not reproduce.
    """
    old, new = _as_billed(*earlier, terms_of), _as_billed(*later, terms_of)
    first, last = old.changed(one_offs=()), new.changed(one_offs=())
    # The halves meet at the change of plan and prices, which so takes any step that cannot be priced.
    totals = _totals(_on_earlier_terms(first, last)) + _totals([*_on_later_terms(first, last)][::-1])[::-1]
    days, use, size, prices, options, spot, figures, *indices = (b - a for a, b in pairwise(totals))
    one_offs = (new.bill.amount_due - totals[-1]) - (old.bill.amount_due - totals[0])
    amounts = (days, use, size + prices + options + spot + figures, *indices, one_offs)
    beside: dict[FineCause, int] = {"options": options, "spot_prices": spot, "adjustments": figures}
    return Change(old, new, dict(zip(CAUSES, amounts, strict=True)), size, beside)


def _as_billed(request: Request, bill: Bill, terms_of: Callable[[int], Terms]) -> Scenario:
    scenario = Scenario(request, tuple(terms_of(part.version) for part in request.parts))
    if scenario.bill.amount_due != bill.amount_due:
        raise Refusal("This invoice's inputs no longer give its amount.")
    return scenario


def _totals(scenarios: Iterable[Scenario]) -> list[int]:
    """Each scenario's total, or that of the one before if it cannot be priced. The first is a real bill."""
    totals: list[int] = []
    for scenario in scenarios:
        try:
            totals.append(scenario.bill.total)
        except Refusal:
            totals.append(totals[-1])
    return totals


def _on_earlier_terms(old: Scenario, new: Scenario) -> Iterator[Scenario]:
    """The earlier bill, then with the later period, use and size."""
    yield old
    yield (over_later_period := with_period(old, new))
    yield (used := with_use(over_later_period, old, new))
    yield with_size(used, old, new)


def _on_later_terms(old: Scenario, new: Scenario) -> Iterator[Scenario]:
    """The later bill with the earlier one's other inputs, then giving them up one kind at a time."""
    yield (step := with_tariff(old, new))
    yield (step := step.changed(options=new.request.options, methods=new.request.methods))
    yield (step := with_spot_prices(step, new))
    yield with_figures(step, new)
    before, after = old.request.indices, new.request.indices
    old_discount = replace(after, support=before.support)
    yield new.changed(indices=replace(old_discount, levy_unit=before.levy_unit), relief=old.request.relief)
    yield new.changed(indices=old_discount)
    yield new
