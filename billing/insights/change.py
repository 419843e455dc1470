"""Why one bill differs from another: the earlier is priced again, changing one thing at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeVar

from billing.insights.change_scenarios import Scenario, with_period, with_size, with_tariff, with_use
from billing.rating.inputs import Request
from billing.rating.results import Bill
from common.errors import Refusal
from tariffs.terms import Terms

Cause = Literal["days", "use", "tariff", "fuel", "levy", "government_discount", "one_offs"]
CAUSES: tuple[Cause, ...] = ("days", "use", "tariff", "fuel", "levy", "government_discount", "one_offs")
FineCause = Cause | Literal["size"]
C = TypeVar("C", bound=FineCause)


@dataclass(frozen=True, slots=True)
class Change:
    """The difference between two bills, split by cause.

    `amounts` are whole yen, in the order of `CAUSES`, and sum to `difference`.
    `size` is the part of the tariff's amount that a change of size accounts for.
    """

    earlier: Scenario
    later: Scenario
    amounts: dict[Cause, int]
    size: int = 0

    @property
    def difference(self) -> int:
        return self.later.bill.amount_due - self.earlier.bill.amount_due

    @property
    def main_cause(self) -> Cause | None:
        """The cause that did most to move the bill the way it went, or None if the bills are equal."""
        return self.main_of(self.amounts) if self.difference else None

    @property
    def steps(self) -> dict[FineCause, int]:
        """`amounts`, with the size apart from the rest of the tariff."""
        steps: dict[FineCause, int] = {}
        for cause, amount in self.amounts.items():
            if cause == "tariff":
                steps["size"] = self.size
                amount -= self.size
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
    totals = [scenario.bill.total for scenario in _from_one_to_the_other(old, new)]
    days, use, size, prices, *indices = (after - before for before, after in pairwise(totals))
    one_offs = (new.bill.amount_due - totals[-1]) - (old.bill.amount_due - totals[0])
    amounts = (days, use, size + prices, *indices, one_offs)
    return Change(old, new, dict(zip(CAUSES, amounts, strict=True)), size)


def _as_billed(request: Request, bill: Bill, terms_of: Callable[[int], Terms]) -> Scenario:
    scenario = Scenario(request, tuple(terms_of(part.version) for part in request.parts))
    if scenario.bill.amount_due != bill.amount_due:
        raise Refusal("This invoice's inputs no longer give its amount.")
    return scenario


def _from_one_to_the_other(old: Scenario, new: Scenario) -> Iterator[Scenario]:
    """The earlier bill without its one-offs, then one scenario for each step, ending at the later bill."""
    old, new = old.changed(one_offs=()), new.changed(one_offs=())
    yield old
    yield (over_later_period := with_period(old, new))
    yield (used := with_use(over_later_period, old, new))
    yield with_size(used, old, new)
    yield with_tariff(old, new)
    before, after = old.request.indices, new.request.indices
    old_discount = replace(after, support=before.support)
    yield new.changed(indices=replace(old_discount, levy_unit=before.levy_unit), relief=old.request.relief)
    yield new.changed(indices=old_discount)
    yield new
