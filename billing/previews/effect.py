"""Summing up a preview: the totals, a histogram of the changes, and the contracts most affected."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from django.db.models import Q, Sum

from billing.previews.models import Preview
from common.errors import Refusal

MOST_BARS = 12
MOST_AFFECTED = 10


class Change(NamedTuple):
    """One contract's total in yen under the published terms and under the draft."""

    contract_id: int
    customer_id: int
    before: int
    after: int

    @property
    def yen(self) -> int:
        return self.after - self.before


class Bar(NamedTuple):
    """The customers whose bills change by `lowest` to `highest` yen, both included."""

    lowest: int
    highest: int
    customers: int


@dataclass(frozen=True)
class Effect:
    """What a draft would do to a month's bills.

    Sums cover the contracts that could be priced. `unpriced` has the others' ids, by reason.
    """

    contracts: int
    before: int
    after: int
    histogram: list[Bar]
    most_affected: list[Change]
    unpriced: dict[str, list[int]]


def progress(preview: Preview) -> tuple[int, int]:
    """How many contracts are done, and of how many."""
    sums = preview.chunks.aggregate(
        finished=Sum("size", filter=Q(done=True), default=0), total=Sum("size", default=0)
    )
    return sums["finished"], sums["total"]


def effect_of(preview: Preview) -> Effect:
    changes: list[Change] = []
    unpriced = defaultdict(list)
    for priced, refused in preview.chunks.order_by("pk").values_list("priced", "unpriced"):
        changes += map(Change._make, priced)
        for contract_id, template, params in refused:
            unpriced[str(Refusal(template, **params))].append(contract_id)
    by_customer: Counter[int] = Counter()
    for change in changes:
        by_customer[change.customer_id] += change.yen
    changed = (change for change in changes if change.yen)
    return Effect(
        contracts=len(changes),
        before=sum(change.before for change in changes),
        after=sum(change.after for change in changes),
        histogram=histogram(by_customer.values()),
        most_affected=heapq.nlargest(MOST_AFFECTED, changed, key=lambda change: abs(change.yen)),
        unpriced=dict(unpriced),
    )


def histogram(changes: Collection[int]) -> list[Bar]:
    """Count the changes in bars of one round width. Zero has its own bar, so none mixes rises and falls."""
    if not changes:
        return []
    lowest, highest = min(changes), max(changes)
    widths = (step * 10**power for power in count() for step in (1, 2, 5))
    width = next(each for each in widths if _place(highest, each) - _place(lowest, each) < MOST_BARS)
    counts = Counter(_place(change, width) for change in changes)
    return [Bar(*_edges(place, width), counts[place]) for place in range(min(counts), max(counts) + 1)]


def _place(yen: int, width: int) -> int:
    return yen // width if yen <= 0 else (yen - 1) // width + 1


def _edges(place: int, width: int) -> tuple[int, int]:
    if place > 0:
        return (place - 1) * width + 1, place * width
    return (place * width, (place + 1) * width - 1) if place else (0, 0)
