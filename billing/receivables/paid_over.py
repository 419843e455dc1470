"""What became of money that a correction or a void left paid over."""

from collections import Counter
from dataclasses import dataclass

from billing.invoicing.models import Invoice
from billing.receivables.allocation import Account
from billing.receivables.claims import Claim, Moment
from billing.receivables.ledger import Kind, events_of

# A claim goes by the id of its first invoice. The other places are "credit" and "refund".
Place = int | str


@dataclass(frozen=True)
class PaidOver:
    """The yen that went to other invoices, that are held as credit, and that were refunded."""

    applied: list[tuple[Invoice, int]]
    credit: int
    refunded: int

    @property
    def yen(self) -> int:
        return sum(yen for _, yen in self.applied) + self.credit + self.refunded


def paid_over(invoice: Invoice) -> PaidOver | None:
    """Follow the money of a bill that was corrected or voided, given any of its documents.

    It compares the ledger before the first cancellation with today's. A payment that came later, such as a
    debit of the old amount, counts too.
    """
    if invoice.status == Invoice.Status.ISSUED and not invoice.replaces_id:
        return None
    events = events_of([invoice.customer_id])[invoice.customer_id]
    account = Account(events)
    claim = account.claim_of.get(invoice.cancels_id or invoice.pk)
    own = [each for each in events if claim and each.invoice in claim.invoices]
    cut = next((each.id for each in own if each.kind == Kind.CANCELLATION), None)
    if claim is None or cut is None:
        return None
    here, now = claim.invoices[0], _holdings(account)
    before = _holdings(Account([each for each in events if each.id < cut]))
    paid = Counter({money: yen for (money, place), yen in before.items() if place == here})
    paid.update({(e.day, e.id): -e.amount for e in own if e.kind == Kind.PAYMENT and e.id > cut})
    left, went = paid.total() - claim.paid, Counter[Place]()
    for (money, place), gained in (now - before).items():
        if place != here and (yen := min(gained, paid[money] - now[money, here], left)) > 0:
            went[place] += yen
            paid[money] -= yen
            left -= yen
    latest = {each.invoice: went[each.invoices[0]] for each in account.claims if went[each.invoices[0]]}
    applied = [
        (each, latest[each.pk])
        for each in Invoice.objects.for_lists()
        .select_related("contract")
        .filter(pk__in=latest)
        .order_by("pk")
    ]
    return PaidOver(applied, went["credit"], went["refund"]) if went else None


def _holdings(account: Account) -> Counter[tuple[Moment, Place]]:
    """The yen of each sum of money in each place."""
    held = Counter[tuple[Moment, Place]]()
    for portion, place in account.holdings():
        held[portion.money.received, place.invoices[0] if isinstance(place, Claim) else place] += portion.yen
    return held
