"""Finding whose money a transfer is: by a number, then by a learned name, then by kana and amount.

Only a match that is unique is made. Numbers are serial and names are shared, so each clue is checked
against the others: a transfer that waits costs a click, and a wrong match a dunned customer.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from billing.receivables.models import LedgerEntry, Receivable, Remittance, bank_fee_limit
from billing.receivables.transfers.directory import Clues, Directory
from billing.receivables.transfers.fitting import Share, fit, spread
from billing.receivables.transfers.payers import Payer

Basis = Remittance.Basis
# A shorter ID may as well be a month or a room.
SHORTEST_ID = 4


@dataclass(frozen=True, slots=True)
class Match:
    """Where a transfer's money goes. Its payer's name is learned as `name_key`, unless that is empty."""

    remittance: Remittance
    basis: str
    shares: Sequence[Share]
    name_key: str = ""

    @property
    def customer_ids(self) -> set[int]:
        return {share.invoice.customer_id for share in self.shares}


class Matcher:
    """Matches some transfers, known by their references, to the ledger as it is now. It saves nothing.

    `owing_more` has the customers whose payments are about to be cancelled. Money that looks short may be
    for the invoice that reopens, so no fee is written off for them.
    """

    def __init__(self, remittances: Sequence[Remittance], *, owing_more: Collection[int] = ()) -> None:
        self._owing_more = owing_more
        self._payers = {each.reference: Payer.of(each) for each in remittances}
        self.fee_limit = bank_fee_limit()
        self.directory = Directory(self._payers.values())
        fees = LedgerEntry.objects.filter(kind=LedgerEntry.Kind.BANK_FEE, reversals=None)
        shared_out = [each.pk for each in remittances if 0 < each.held < each.amount]
        self._bore_a_fee = set(fees.filter(remittance__in=shared_out).values_list("remittance", flat=True))

    def clues(self, remittance: Remittance) -> Clues:
        return self.directory.clues(self._payers[remittance.reference])

    def matches(self, remittances: Iterable[Remittance]) -> Iterator[Match]:
        """The unique matches. Those by number come first, so that no namesake takes their invoices."""
        left = sorted(remittances, key=lambda each: each.day)
        for find in (self._by_number, self._by_name):
            to_try, left = left, []
            for each in to_try:
                payer = self._payers[each.reference]
                if match := find(each, payer, self.directory.clues(payer)):
                    self.directory.take(match.shares)
                    if match.name_key:
                        for customer in match.customer_ids:
                            self.directory.learn(payer, customer)
                    yield match
                else:
                    left.append(each)

    def fit(self, remittance: Remittance, customer_id: int, *, yen: int = 0) -> list[Share]:
        """The customer's invoices that a transfer, or `yen` of it, settles. Those it names are among them."""
        named = {invoice.pk for invoice in self.clues(remittance).invoices}
        owed = self.directory.owed(customer_id)
        may_bear_a_fee = remittance.source == Remittance.Source.BANK and remittance.pk not in self._bore_a_fee
        return fit(
            [each for each in owed if each.invoice.pk in named or _was_supplied(each, remittance)],
            yen or remittance.amount,
            fee_limit=self.fee_limit if may_bear_a_fee and customer_id not in self._owing_more else 0,
            including=named,
        )

    def named_shares(self, clues: Clues, customer_id: int) -> list[Share]:
        """What is open on each of the customer's invoices that a transfer names, if only 0."""
        owed = {share.invoice.pk: share for share in self.directory.owed(customer_id)}
        return [
            owed.get(each.pk, Share(each, 0)) for each in clues.invoices if each.customer_id == customer_id
        ]

    def _by_number(self, remittance: Remittance, payer: Payer, clues: Clues) -> Match | None:
        customers = clues.by_number
        if clues.in_doubt or not customers:
            return None
        if clues.invoices and payer.numbers:
            # Beside an invoice's number, another is more likely the payer's own than an ID of ours.
            customers = {invoice.customer_id for invoice in clues.invoices}
        if len(customers) > 1:
            return self._for_several_customers(remittance, clues)
        [customer] = customers
        fitting = self.fit(remittance, customer)
        if not (remittance.note or self._is_believed(remittance, payer, clues, customer, fitting)):
            return None
        owed = self.named_shares(clues, customer) or self.directory.owed(customer)[:1]
        shares = fitting or spread(owed, remittance.amount)
        return Match(remittance, Basis.NUMBER, shares, payer.key) if shares else None

    def _is_believed(
        self, remittance: Remittance, payer: Payer, clues: Clues, customer: int, fitting: list[Share]
    ) -> bool:
        """Whether the name or the amount bears a number out, or at least neither tells of a slip in it."""
        kana = self.directory.kana[customer]
        if customer in clues.namesakes:
            return True
        if any(self.fit(remittance, other) for other in clues.namesakes):
            return False
        if payer.resembles(kana):
            return True
        words = [] if payer.numbers else [clues.by_id[customer]] if customer in clues.by_id else payer.words
        if any(len(word) < SHORTEST_ID for word in words):
            return False
        has_another_name = bool(clues.namesakes or (kana and payer.key))
        if fitting:
            # A fee lets many amounts fit, so only the exact one outweighs another's name.
            return not (has_another_name and any(share.fee for share in fitting))
        return not (has_another_name or any(word.isdigit() for word in words))

    def _for_several_customers(self, remittance: Remittance, clues: Clues) -> Match | None:
        """A match for a transfer that names invoices of several customers, if it pays just those."""
        customers = dict.fromkeys(invoice.customer_id for invoice in clues.invoices)
        owed = [share for customer in customers for share in self.named_shares(clues, customer)]
        if len(customers) < 2 or not all(share.yen for share in owed):
            return None
        named = {share.invoice.pk for share in owed}
        shares = fit(owed, remittance.amount, fee_limit=self.fee_limit, including=named)
        return (
            Match(remittance, Basis.NUMBER, shares, self._payers[remittance.reference].key)
            if shares
            else None
        )

    def _by_name(self, remittance: Remittance, payer: Payer, clues: Clues) -> Match | None:
        if remittance.note:
            return None
        fits = {each: shares for each in clues.namesakes if (shares := self.fit(remittance, each))}
        if len(fits) == 1:
            [(customer, shares)] = fits.items()
        elif not fits and clues.learned and len(clues.namesakes) == 1:
            [customer] = clues.learned
            shares = spread(self.directory.owed(customer)[:1], remittance.amount)
            # Whoever pays for one customer may pay for another too.
            if remittance.amount in self._amounts_open or any(
                each.customer_id != customer for each in clues.invoices
            ):
                return None
        else:
            return None
        if not shares or any(self.fit(remittance, other) for other in clues.by_number - {customer}):
            return None
        return Match(remittance, Basis.LEARNED if customer in clues.learned else Basis.KANA, shares)

    @cached_property
    def _amounts_open(self) -> set[int]:
        return set(Receivable.objects.unpaid().values_list("outstanding", flat=True).distinct())


def _was_supplied(share: Share, remittance: Remittance) -> bool:
    """Whether the invoice's period had closed when the money came. If not, equal amounts are chance."""
    return share.invoice.end <= remittance.day or share.invoice.is_opening
