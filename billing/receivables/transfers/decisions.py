"""What becomes of a stored remittance: it is assigned, set aside, cancelled, or put back to wait.

Each locks the remittance, and then its customers. A `revision` that is not the stored one is refused, so
that nobody decides on what somebody else has changed.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from billing.contracts.audit import check_reason
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.invoicing.models import Invoice
from billing.receivables.ledger import Kind
from billing.receivables.models import HoldingEntry, LearnedName, LedgerEntry, Remittance
from billing.receivables.payments import reverse_entry
from billing.receivables.transfers.fitting import Share, spread
from billing.receivables.transfers.matching import Match, Matcher
from billing.receivables.transfers.payers import Payer
from billing.receivables.transfers.posting import post_matches
from common.db import filter_in_batches
from common.errors import Refusal

State, Held = Remittance.State, HoldingEntry.Kind
SET_ASIDE = (Held.RETURNED, Held.OTHER)


@transaction.atomic
def assign(
    *,
    remittance: Remittance,
    customer: Customer,
    today: date,
    amount: int | None = None,
    revision: int | None = None,
    recorded_by: str = "",
) -> Match:
    """Give a customer what waits, or `amount` of it, as of the day on which it came, and learn its name."""
    current = _lock_waiting(remittance, revision)
    amount = current.held if amount is None else amount
    if not 0 < amount <= current.held:
        raise Refusal("The amount must be from 1 to {limit:,} yen.", field="amount", limit=current.held)
    lock_customers([customer.pk])
    shares = shares_for(Matcher([current]), current, customer.pk, amount)
    if not shares:
        raise Refusal(
            "{customer} has had no invoice yet. Leave the money here until then.", customer=str(customer)
        )
    match = Match(current, Remittance.Basis.STAFF, shares, Payer.of(current).key)
    release(match=match, today=today, recorded_by=recorded_by)
    return match


def shares_for(matcher: Matcher, remittance: Remittance, customer_id: int, amount: int) -> list[Share]:
    """Where so many yen of a remittance go if they are this customer's. Empty if they have no invoice."""
    matcher.directory.add_customers([customer_id])
    if fitting := matcher.fit(remittance, customer_id, yen=amount):
        return fitting
    owed = (
        matcher.named_shares(matcher.clues(remittance), customer_id)
        or matcher.directory.owed(customer_id)[:1]
    )
    if owed:
        return spread(owed, amount)
    # It recovers a bad debt if there is one, and otherwise becomes credit.
    invoices = Invoice.objects.for_lists().filter(customer=customer_id, receivable__isnull=False)
    return [Share(each, amount) for each in invoices.order_by("-receivable__written_off", "-pk")[:1]]


@transaction.atomic
def release(*, match: Match, today: date, recorded_by: str) -> None:
    """Post a match of money that waits, and take it out of the holding account."""
    current = _lock_waiting(match.remittance, match.remittance.revision)
    for payment in post_matches(matches=[match], today=today, recorded_by=recorded_by):
        _move(current, Held.MATCHED, payment.amount, payment.day, today, recorded_by, ledger_entry=payment)
    current.basis, current.note = match.basis, match.remittance.note
    _save(current, State.WAITING if current.held else State.MATCHED)


@transaction.atomic
def set_aside(
    *,
    remittance: Remittance,
    kind: str,
    day: date,
    reason: str,
    today: date,
    revision: int | None = None,
    recorded_by: str = "",
) -> None:
    """Take what waits out of the holding account, as returned to its payer or as no customer's money."""
    check_reason(reason)
    current = _lock_waiting(remittance, revision)
    if not current.day <= day <= today:
        raise Refusal("Give a day from {first} to today.", field="day", first=current.day)
    _move(current, kind, -current.held, day, today, recorded_by, note=reason)
    _save(current, {Held.RETURNED: State.RETURNED, Held.OTHER: State.OTHER}[Held(kind)])


@transaction.atomic
def undo(
    *, remittance: Remittance, reason: str, today: date, revision: int | None = None, recorded_by: str = ""
) -> None:
    """Put all of a remittance back to wait, as if it had never been decided, and unlearn its name."""
    check_reason(reason)
    current = _lock(remittance, revision)
    if not can_be_undone(current):
        raise Refusal("There is no decision on this money to undo.")
    entries = _lock_entries(current)
    for original in entries:
        reversal = reverse_entry(
            original=original, reason=reason, today=today, day=original.day, recorded_by=recorded_by
        )
        if original.kind == Kind.PAYMENT:
            details = {"ledger_entry": reversal, "note": reason}
            _move(current, Held.UNMATCHED, reversal.amount, reversal.day, today, recorded_by, **details)
    if current.state in (State.RETURNED, State.OTHER):
        last = current.holding_entries.filter(kind__in=SET_ASIDE).latest("pk")
        _move(current, Held.RESTORED, -last.amount, last.day, today, recorded_by, note=reason)
    customers = {each.customer_id for each in entries}
    LearnedName.objects.filter(key=Payer.of(current).key[:200], customer__in=customers).delete()
    current.basis = ""
    _save(current, State.WAITING)


def can_be_undone(remittance: Remittance) -> bool:
    return remittance.state != State.CANCELLED and remittance.held < remittance.amount


@transaction.atomic
def cancel(
    *, remittance: Remittance, reason: str, today: date, day: date | None = None, recorded_by: str = ""
) -> None:
    """Record that the bank or the agent took the money back on `day`, wherever it had gone."""
    current = _lock(remittance, None)
    current.cancelled_on = day = max(day or today, current.day)
    for each in _lock_entries(current):
        reverse_entry(
            original=each, reason=reason, today=today, day=max(day, each.day), recorded_by=recorded_by
        )
    if current.held:
        _move(current, Held.CANCELLED, -current.held, day, today, recorded_by, note=reason)
    _save(current, State.CANCELLED)


def standing_entries() -> QuerySet[LedgerEntry]:
    """The payments and bank fees that came from remittances, and have not been reversed."""
    return LedgerEntry.objects.filter(remittance__isnull=False, reversals=None)


def paid_by(remittances: Iterable[Remittance]) -> Counter[int]:
    """The yen that these remittances have paid, by customer."""
    payments = standing_entries().filter(kind=Kind.PAYMENT).values_list("customer", "amount")
    paid = Counter[int]()
    for customer, amount in filter_in_batches(payments, "remittance", [each.pk for each in remittances]):
        paid[customer] -= amount
    return paid


def _lock(remittance: Remittance, revision: int | None) -> Remittance:
    current = Remittance.objects.select_for_update(no_key=True).get(pk=remittance.pk)
    if revision not in (None, current.revision):
        raise Refusal("This money has been decided on since it was shown. Look at it again.")
    return current


def _lock_waiting(remittance: Remittance, revision: int | None) -> Remittance:
    current = _lock(remittance, revision)
    if not current.held:
        raise Refusal("None of this money is waiting.")
    return current


def _lock_entries(remittance: Remittance) -> list[LedgerEntry]:
    """Lock the remittance's customers, and return its standing entries in the order of entry."""
    entries = standing_entries().filter(remittance=remittance)
    lock_customers(set(entries.values_list("customer", flat=True)))
    return list(entries.order_by("pk"))


def _move(
    remittance: Remittance, kind: str, yen: int, day: date, today: date, by: str, **details: object
) -> None:
    remittance.holding_entries.create(
        kind=kind, amount=yen, day=day, recorded_on=today, recorded_by=by, **details
    )
    remittance.held += yen


def _save(remittance: Remittance, state: str) -> None:
    remittance.state, remittance.revision = state, remittance.revision + 1
    remittance.save()
