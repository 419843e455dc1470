"""The one rule that says which money pays which invoice. It reads a customer's events and writes nothing.

Money goes first to the invoice that it names, or to that invoice's replacement. The rest settles the other
open invoices, oldest due date first, and only what is then left is credit. Payments are taken in the order of
their days, however they were entered.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from billing.receivables.claims import Claim, Moment, Money, Portion, WriteOff, yen_in
from billing.receivables.models import LedgerEntry

Kind = LedgerEntry.Kind


class Event(NamedTuple):
    """A ledger entry, with the due date and predecessor of its invoice."""

    id: int
    kind: str
    day: date
    amount: int
    invoice: int | None = None
    replaces: int | None = None
    due_on: date | None = None
    reverses: int | None = None
    first_asked: int = 0

    @property
    def frees_money(self) -> bool:
        """Whether it can take money off one claim and so leave it for another."""
        is_correction = self.kind == Kind.INVOICE and self.replaces is not None
        return is_correction or self.kind in (Kind.CANCELLATION, Kind.REFUND_REVERSAL)


@dataclass(slots=True)
class _Refund:
    """The money that a refund paid out, and the debts that arose where that money had not really come."""

    portions: list[Portion]
    debts: list[tuple[Claim, int]] = field(default_factory=list)


class Account:
    """One customer's claims and credit, found by replaying their events, given in the order of entry.

    Every yen received is always in one place: in credit, on a claim or in a refund. An event puts money
    into credit or changes a claim, and credit is then spent on whatever is open.
    """

    def __init__(self, events: Sequence[Event]) -> None:
        self.claims: list[Claim] = []
        self.claim_of: dict[int | None, Claim] = {}
        self._credit: list[Portion] = []
        self._last_bounced: Claim | None = None
        # Every open claim is in here, so that spending credit need not look at the whole history.
        self._maybe_open: set[Claim] = set()
        self._refunds: dict[int | None, _Refund] = {}
        self._payments: defaultdict[int | None, list[Money]] = defaultdict(list)
        for moment, event in _in_order(events):
            self._apply(event, moment)
            self._spend_credit()
            if event.frees_money:
                self._use_earliest_money()

    @property
    def credit(self) -> int:
        return yen_in(self._credit)

    def holdings(self) -> Iterator[tuple[Portion, Claim | Literal["credit", "refund"]]]:
        """Every portion of money received, with where it is now."""
        for portions, place in self._places():
            for portion in portions:
                yield portion, place if isinstance(place, Claim) else "refund" if place else "credit"

    def _apply(self, event: Event, moment: Moment) -> None:
        claim = self.claim_of.get(event.invoice)
        if event.kind == Kind.INVOICE:
            self._bill(event, moment)
        elif event.kind == Kind.PAYMENT:
            self._receive(event, claim)
        elif event.kind == Kind.REVERSAL:
            sums, self._last_bounced = self._payments[event.reverses], claim
            self._withdraw(sums, event.amount if sums else 0)
        elif event.kind == Kind.REFUND:
            self._refund(event)
        elif event.kind == Kind.REFUND_REVERSAL:
            self._undo_refund(event)
        elif claim and event.kind == Kind.CANCELLATION:
            claim.is_void = True
            self._change_amount(claim, 0, event)
        elif claim and event.kind in (Kind.BAD_DEBT, Kind.BANK_FEE):
            claim.write_offs[event.id] = WriteOff(event.kind == Kind.BANK_FEE, -event.amount, -event.amount)
        elif claim and event.kind == Kind.WRITE_OFF_REVERSAL:
            claim.write_offs.pop(event.reverses or 0, None)
            self._maybe_open.add(claim)

    def _bill(self, event: Event, moment: Moment) -> None:
        """Open a claim for an invoice or, for a correction, add it to the claim of the one it replaces."""
        assert event.invoice and event.due_on
        claim = self.claim_of.get(event.replaces)
        if claim is None:
            claim = Claim(issued_on=event.day)
            self.claims.append(claim)
        self.claim_of[event.invoice] = claim
        claim.invoices.append(event.invoice)
        claim.due_dates.append((moment, event.due_on))
        if event.amount != claim.billed:
            self._change_amount(claim, event.amount, event)

    def _change_amount(self, claim: Claim, amount: int, event: Event) -> None:
        """Set what a claim bills. Overpaid money is freed, and a negative amount gives credit."""
        credit_given = max(-amount, 0) - max(-claim.billed, 0)
        claim.trim_write_offs()
        claim.billed = amount
        self._release_excess(claim)
        claim.trim_write_offs()
        self._maybe_open.add(claim)
        if credit_given > 0:
            money = Money((event.day, event.id), claim, is_payment=False)
            self._credit.append(Portion(money, credit_given))
        elif credit_given < 0:
            everywhere = (each.money for portions, _ in self._places() for each in portions)
            given = [money for money in everywhere if money.named_claim is claim and not money.is_payment]
            self._withdraw(given, -credit_given)

    def _receive(self, event: Event, claim: Claim | None) -> None:
        """Put a payment into credit, keeping apart the yen of a debit that bear no interest."""
        for is_first_debit, yen in ((True, event.first_asked), (False, -event.amount - event.first_asked)):
            if yen:
                money = Money((event.day, event.id), claim, is_first_debit=is_first_debit)
                self._payments[event.id].append(money)
                self._credit.append(Portion(money, yen))

    def _spend_credit(self) -> None:
        """Pay from credit: first the claims that the money names, then the others by due date."""
        if not self._credit:
            return
        self._credit.sort(key=_by_receipt)
        for portion in self._credit:
            if claim := portion.money.named_claim:
                _pay(claim, portion)
        if self.credit:
            self._maybe_open = {claim for claim in self._maybe_open if claim.outstanding}
            for claim in sorted(self._maybe_open, key=_by_due_date):
                for portion in self._credit:
                    _pay(claim, portion)
        self._credit = [portion for portion in self._credit if portion.yen]

    def _use_earliest_money(self) -> None:
        """Share out again the money that pays invoices it did not name: the earliest to the earliest due.

        No amount changes. It keeps interest from depending on the order in which money was freed.
        """
        shares = []
        for claim in sorted(self.claims, key=_by_due_date):
            spilled = [each for each in claim.portions if each.money.named_claim is not claim]
            claim.portions = [each for each in claim.portions if each.money.named_claim is claim]
            shares += [(claim, each.yen, each.due_on) for each in spilled]
            self._credit += spilled
        pool = deque(sorted(self._credit, key=_by_receipt))
        for claim, yen, due_on in shares:
            claim.portions += [Portion(each.money, each.yen, due_on) for each in _take(pool, yen)]
            while pool and not pool[0].yen:
                pool.popleft()
        self._credit = list(pool)

    def _release_excess(self, claim: Claim) -> None:
        """Free what is paid beyond the claim: the money that came last."""
        self._credit += _take(sorted(claim.portions, key=_by_receipt)[::-1], -claim.unpaid)
        claim.portions = [portion for portion in claim.portions if portion.yen]

    def _places(self) -> Iterator[tuple[list[Portion], Claim | _Refund | None]]:
        """Everywhere that money can be, beginning with what is least trouble to take back."""
        yield self._credit, None
        for claim in sorted(self.claims, key=_by_due_date, reverse=True):
            yield claim.portions, claim
        for refund in self._refunds.values():
            yield refund.portions, refund

    def _withdraw(self, sums: Sequence[Money], yen: int) -> None:
        """Take back so many yen of this money, wherever it went, and reopen the claims that it paid."""
        reopened = []
        for portions, place in self._places():
            for taken in _take([each for each in portions if each.money in sums], yen):
                yen -= taken.yen
                if isinstance(place, Claim):
                    place.excused += 0 if taken.money.is_payment else taken.yen
                    reopened.append(place)
                elif place and (named := taken.money.named_claim):
                    named.returned += taken.yen
                    place.debts.append((named, taken.yen))
                    reopened.append(named)
            portions[:] = [each for each in portions if each.yen]
        self._recall(reopened)

    def _recall(self, reopened: list[Claim]) -> None:
        """Bring back money that named a reopened claim, and went elsewhere only because that was paid."""
        while reopened:
            claim = reopened.pop()
            self._maybe_open.add(claim)
            strayed = [
                (portion, place)
                for portions, place in self._places()
                if place is not claim and not isinstance(place, _Refund)
                for portion in portions
                if portion.money.named_claim is claim
            ]
            for portion, place in sorted(strayed, key=lambda found: _by_receipt(found[0])):
                if _pay(claim, portion) and place:
                    place.portions = [each for each in place.portions if each.yen]
                    reopened.append(place)

    def _refund(self, event: Event) -> None:
        """Pay out credit, the newest first."""
        refund = self._refunds[event.id] = _Refund(_take(reversed(self._credit), event.amount))
        # Format 1 could refund credit beside an open invoice, which that money has therefore not paid.
        for claim in reversed(self.claims):
            spilled = [each for each in reversed(claim.portions) if each.money.named_claim is not claim]
            if taken := _take(spilled, event.amount - yen_in(refund.portions)):
                refund.portions += taken
                claim.portions = [each for each in claim.portions if each.yen]
                self._maybe_open.add(claim)
        # It could also keep the credit of a payment that was reversed, and refund that.
        if self.claims and (short := event.amount - yen_in(refund.portions)):
            debtor = self._last_bounced or self.claims[-1]
            debtor.returned += short
            refund.debts.append((debtor, short))
            self._maybe_open.add(debtor)

    def _undo_refund(self, event: Event) -> None:
        """Return a refund's money to credit, and cancel any debts that it caused."""
        refund = self._refunds.pop(event.reverses, _Refund([]))
        self._credit += refund.portions
        for claim, yen in refund.debts:
            claim.returned -= yen
            self._release_excess(claim)


def _in_order(events: Sequence[Event]) -> list[tuple[Moment, Event]]:
    """Put the events in the order of replay, leaving out derived entries and corrections' cancellations.

    They keep the order of entry, but a payment moves back to its day, as far as its invoice's issue.
    """
    replaced = {event.replaces for event in events if event.kind == Kind.INVOICE}
    latest, issued = date.min, dict[int | None, Moment]()
    ordered = []
    for event in events:
        latest = max(latest, event.day)
        moment = (latest, event.id)
        if event.kind == Kind.INVOICE:
            issued[event.invoice] = moment
        elif event.kind == Kind.PAYMENT:
            own = (event.day, event.id)
            moment = max(own, issued.get(event.invoice, own))
        elif event.kind in LedgerEntry.DERIVED or (
            event.kind == Kind.CANCELLATION and event.invoice in replaced
        ):
            continue
        ordered.append((moment, event))
    return sorted(ordered, key=lambda each: (each[0], each[1].kind == Kind.PAYMENT, each[1].day, each[1].id))


def _pay(claim: Claim, source: Portion) -> bool:
    """Move what the claim needs out of `source`, and say whether any money moved.

    It pays excused yen first, then the rest of what is open. Only money that names the claim goes on to
    recover what was written off. Only the middle one of the three can be late.
    """
    money, before = source.money, source.yen
    if not (before and claim.unpaid):
        return False
    due_on: date | None = claim.due_on
    if money.named_claim is claim:
        due_on = None if money.is_first_debit else claim.due_on_at(money.received)
    excused = min(source.yen, claim.outstanding, claim.excused)
    claim.excused -= excused
    recoverable = claim.written_off if money.named_claim is claim else 0
    for most, judged_by in ((excused, None), (claim.outstanding - excused, due_on), (recoverable, None)):
        claim.portions += [Portion(money, each.yen, judged_by) for each in _take([source], most)]
    return source.yen < before


def _take(portions: Iterable[Portion], yen: int) -> list[Portion]:
    """Move up to so many yen out of these, in turn."""
    taken = []
    for portion in portions:
        if yen <= 0:
            break
        if part := min(portion.yen, yen):
            portion.yen -= part
            yen -= part
            taken.append(Portion(portion.money, part))
    return taken


def _by_receipt(portion: Portion) -> tuple[Moment, bool]:
    """Sort key: earliest money first. Of one debit, the part that bears no interest comes first."""
    return portion.money.received, not portion.money.is_first_debit


def _by_due_date(claim: Claim) -> tuple[date, Moment]:
    """Sort key: earliest due date first, then earliest issued."""
    return claim.due_on, claim.due_dates[0][0]
