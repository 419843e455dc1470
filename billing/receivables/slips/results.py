"""Storing the agent's results, and the reports whose money is slow to come."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db import IntegrityError, transaction
from django.db.models import QuerySet

from billing.contracts.locking import lock_customers
from billing.receivables.models import PaymentImport, Remittance, ShopResult
from billing.receivables.transfers import decisions, holding
from common.db import batches, filter_in_batches, insert_all
from common.errors import Refusal

# Agents confirm in five to fifteen days. Staff are told of a report that has waited longer than this.
CONFIRMED_WITHIN = timedelta(days=20)


@dataclass
class ShopChanges:
    """What a file of results changes, apart from the ledger.

    `known` are the stored rows of its slips, and `repaired` the ids of those that get a new `paired_with`.
    `to_hold` and `to_cancel` are money of slips that were not printed here.
    """

    new: list[ShopResult] = field(default_factory=list)
    known: list[ShopResult] = field(default_factory=list)
    repaired: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    to_hold: list[Remittance] = field(default_factory=list)
    to_cancel: list[Remittance] = field(default_factory=list)

    def count(self, *kinds: str) -> int:
        return sum(row.kind in kinds for row in self.new)


@transaction.atomic
def save_results(*, changes: ShopChanges, record: PaymentImport, reason: str, today: date) -> None:
    """Store the rows, and hold or cancel unknown slips' money. `reason` is that of a cancellation.

    Raises `IntegrityError` if another import has touched these slips since they were read.
    """
    lock_customers({row.invoice.customer_id for row in changes.new if row.invoice})
    slips = {row.slip_key for row in changes.new}
    stored = filter_in_batches(ShopResult.objects.values_list("pk", flat=True), "slip_key", slips)
    if set(stored) != {row.pk for row in changes.known}:
        raise IntegrityError("Another import has added results of these slips.")
    for result in changes.new:
        result.imported_in = record
    insert_all(changes.new)
    for kind, ids in changes.repaired.items():
        for batch in batches(ids):
            ShopResult.objects.filter(pk__in=batch).update(paired_with=kind)
    for remittance in changes.to_hold:
        remittance.imported_in = record
    holding.hold(remittances=changes.to_hold, today=today, recorded_by=record.imported_by)
    for remittance in changes.to_cancel:
        decisions.cancel(
            remittance=remittance,
            today=today,
            day=remittance.day,
            reason=reason,
            recorded_by=record.imported_by,
        )


def long_awaited(today: date) -> QuerySet[ShopResult]:
    """The reports that still stop the chasing of an invoice, though their confirmation should have come."""
    return ShopResult.objects.standing().filter(invoice__isnull=False, paid_on__lt=today - CONFIRMED_WITHIN)


def stop_awaiting(*, report: ShopResult) -> None:
    """Let a report's invoice be chased again. A confirmation that comes after all is still posted."""
    if not ShopResult.objects.standing().filter(pk=report.pk).update(paired_with=ShopResult.BY_STAFF):
        raise Refusal("This report is no longer waiting for its confirmation.")
