"""Which of a customer's open invoices an amount pays: one or several, in full or less a bank fee."""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from billing.invoicing.models import Invoice

# With more open invoices than this, some set of them would fit any amount.
MOST_COMBINED = 8


class Share(NamedTuple):
    """Yen for one invoice, and the bank fee that is written off on it."""

    invoice: Invoice
    yen: int
    fee: int = 0


def fit(
    owed: Sequence[Share], amount: int, *, fee_limit: int, including: Collection[int] = ()
) -> list[Share]:
    """The shares by which `amount` settles some of `owed`, which is oldest first. Empty if it fits none.

    An exact sum comes first, then a fee such as banks charge, and then the oldest and fewest invoices.
    `including` has the ids of invoices that must be among them.
    """
    fits = []
    for group in _groups(owed, including):
        fee = sum(share.yen for share in group) - amount
        if fee == 0:
            return list(group)
        if 0 < fee <= fee_limit and fee < min(amount, max(share.yen for share in group)):
            fits.append((fee, group))
    if not fits:
        return []
    # Fees are round sums with 10% tax.
    fee, group = min(fits, key=lambda each: each[0] % 11 != 0)
    largest = max(group, key=lambda share: share.yen)
    return [Share(each.invoice, each.yen - fee, fee) if each is largest else each for each in group]


def spread(owed: Sequence[Share], amount: int) -> list[Share]:
    """Pay these invoices in turn. The last that is reached takes all that is left."""
    shares = []
    for share in owed:
        if yen := amount if share is owed[-1] else min(amount, share.yen):
            shares.append(Share(share.invoice, yen))
            amount -= yen
    return shares


def _groups(owed: Sequence[Share], including: Collection[int]) -> Iterator[Sequence[Share]]:
    """The sets of invoices that a payer may have added up, the likeliest first."""
    named = [share for share in owed if share.invoice.pk in including]
    rest = [share for share in owed if share.invoice.pk not in including]
    for count in range(0 if named else 1, len(rest) + 1):
        yield named + rest[:count]
    if len(rest) <= MOST_COMBINED:
        for count in range(1, len(rest)):
            yield from ([*named, *group] for group in combinations(rest, count))
    else:
        yield from ([*named, share] for share in rest)
        yield from ([*named, *group] for _, group in groupby(rest, lambda share: share.invoice.bill_month))
