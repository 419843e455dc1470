"""Which of the agent's rows confirms or takes back which. Their order makes no difference."""

from collections.abc import Callable, Sequence

from billing.receivables.models import ShopResult

Kind = ShopResult.Kind


def _same_moment(row: ShopResult, earlier: ShopResult) -> bool:
    return (row.paid_on, row.time) == (earlier.paid_on, earlier.time)


def _no_later_day(row: ShopResult, earlier: ShopResult) -> bool:
    return earlier.paid_on <= row.paid_on


def _no_later_moment(row: ShopResult, earlier: ShopResult) -> bool:
    return (earlier.paid_on, earlier.time) <= (row.paid_on, row.time)


# A row's kind, the kind that it answers, and how their days must compare. The surest come first.
_STEPS: list[tuple[str, str, Callable[[ShopResult, ShopResult], bool]]] = [
    (Kind.CONFIRMATION, Kind.REPORT, _same_moment),
    (Kind.WITHDRAWAL, Kind.REPORT, _same_moment),
    # Only the very moment takes back a shop's money: a cashier who withdraws may take it again a minute on.
    (Kind.WITHDRAWAL, Kind.CONFIRMATION, _same_moment),
    (Kind.CORRECTION, Kind.POST_OFFICE, _same_moment),
    (Kind.WITHDRAWAL, Kind.REPORT, _no_later_moment),
    (Kind.CONFIRMATION, Kind.REPORT, _no_later_day),
    (Kind.CORRECTION, Kind.POST_OFFICE, _no_later_day),
]


def pair(rows: Sequence[ShopResult]) -> dict[str, ShopResult]:
    """The other row of each pair, by reference, given all the rows of one slip and amount."""
    latest_first = sorted(rows, key=lambda row: (row.paid_on, row.time, row.reference), reverse=True)
    others: dict[str, ShopResult] = {}
    for kind, answered_kind, fits in _STEPS:
        for row in reversed(latest_first):
            if row.kind != kind or row.reference in others:
                continue
            for earlier in latest_first:
                other = others.get(earlier.reference)
                # Money that has confirmed its report can still be taken back.
                is_free = other is None or (earlier.is_money and other.kind == Kind.REPORT)
                if earlier.kind == answered_kind and is_free and fits(row, earlier):
                    others[row.reference], others[earlier.reference] = earlier, row
                    break
    return others
