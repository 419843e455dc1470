"""The invoices that a contract's corrected conditions or late move-out leave out of date."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime

from billing.contracts.batches import matching
from billing.contracts.changes import supply_between
from billing.contracts.records import Record
from billing.invoicing.models import Flag, Invoice
from billing.invoicing.rechecks import DEMAND_REACH, request_recheck

# A stored contract before and after an edit.
Edit = tuple[Record, Record]


def invoices_touched(edits: Iterable[Edit]) -> dict[int, dict[int, str]]:
    """For each contract id, the numbers by id of the live invoices whose days its edit alters."""
    backdated = {
        before.contract.pk: (before, after)
        for before, after in edits
        if before.billed and _alters((before, after), before.contract.start, before.billed.until)
    }
    live = Invoice.objects.live().order_by("start").values_list("contract", "pk", "number", "start", "end")
    touched = defaultdict[int, dict[int, str]](dict)
    for contract_id, pk, number, start, end in matching(live, "contract", backdated):
        if _alters(backdated[contract_id], start, end):
            touched[contract_id][pk] = number
    return dict(touched)


def recheck_edits(*, edits: Iterable[Edit], now: datetime) -> None:
    ids = [pk for invoices in invoices_touched(edits).values() for pk in invoices]
    request_recheck(invoice_ids=ids, cause=Flag.Cause.CONTRACT, now=now)


def _alters(edit: Edit, start: date, end: date) -> bool:
    before, after = edit
    return supply_between(before, start, end) != supply_between(after, start, end) or (
        # The kind of start decides whether demand from before it counts.
        before.contract.start_kind != after.contract.start_kind
        and start < after.contract.start + DEMAND_REACH
        and any(row.contract_terms().size is None for row in after.conditions)
    )
