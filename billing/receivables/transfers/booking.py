"""Saving what a bank's file adds: matched transfers, those that wait, and cancellations."""

from dataclasses import dataclass, field
from datetime import date

from django.db import IntegrityError, transaction

from billing.contracts.locking import lock_bank_statements, lock_customers
from billing.receivables.models import PaymentImport, Remittance
from billing.receivables.transfers import decisions
from billing.receivables.transfers.holding import hold
from billing.receivables.transfers.matching import Match
from billing.receivables.transfers.posting import post_matches
from common.db import filter_in_batches, insert_all


@dataclass
class TransferChanges:
    """`new` transfers are unsaved, and `cancelled` ones stored. A match is of a new or a waiting one."""

    new: list[Remittance] = field(default_factory=list)
    matches: list[Match] = field(default_factory=list)
    cancelled: list[Remittance] = field(default_factory=list)
    # The ids of the customers whose matches come to more than is open.
    paid_beyond: set[int] = field(default_factory=set)
    # The id of the last stored transfer when the file was read.
    last_id_seen: int = 0

    def __bool__(self) -> bool:
        return bool(self.new or self.matches or self.cancelled)


@transaction.atomic
def book_transfers(
    *, changes: TransferChanges, record: PaymentImport, why_cancelled: str, today: date
) -> None:
    """Save it all. Raises `IntegrityError` if another import has meanwhile stored transfers of these days."""
    lock_bank_statements()
    # Their references need not clash: another layout may lack the account, or cut the name.
    unseen = Remittance.objects.by_bank().filter(pk__gt=changes.last_id_seen)
    if {each.day for each in changes.new}.intersection(unseen.values_list("day", flat=True)):
        raise IntegrityError("Another import has stored transfers of these days.")
    by = record.imported_by
    of_waiting = [match for match in changes.matches if match.remittance.pk]
    of_new = [match for match in changes.matches if not match.remittance.pk]
    _lock(changes, [each.pk for each in (*changes.cancelled, *(match.remittance for match in of_waiting))])
    for match in of_new:
        match.remittance.state, match.remittance.basis = Remittance.State.MATCHED, match.basis
    for each in changes.new:
        each.imported_in = record
        # It is kept, so that an older export cannot bring it back.
        if each.cancelled_on:
            each.state = Remittance.State.CANCELLED
    waiting = [each for each in changes.new if each.state == Remittance.State.WAITING]
    insert_all(each for each in changes.new if each.state != Remittance.State.WAITING)
    hold(remittances=waiting, today=today, recorded_by=by)
    post_matches(matches=of_new, today=today, recorded_by=by)
    for match in of_waiting:
        decisions.release(match=match, today=today, recorded_by=by)
    # After the payments, so that whoever paid again is not asked for the money.
    for each in changes.cancelled:
        decisions.cancel(
            remittance=each, reason=why_cancelled, today=today, day=each.cancelled_on, recorded_by=by
        )


def _lock(changes: TransferChanges, stored_ids: list[int]) -> None:
    """Lock the stored transfers that change, and then all the customers at once."""
    rows = Remittance.objects.select_for_update(no_key=True).order_by("pk").values_list("pk")
    list(filter_in_batches(rows, "pk", sorted(stored_ids)))
    if stored_ids:
        customers = set(decisions.paid_by(changes.cancelled))
        lock_customers(customers.union(*(match.customer_ids for match in changes.matches)))
