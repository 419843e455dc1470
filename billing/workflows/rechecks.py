"""Finding the invoices that a change may affect, and having them rechecked in the background."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

from django.db.models import Exists, OuterRef

from billing.contracts.changes import supply_between
from billing.contracts.models import Conditions
from billing.contracts.options import options_between
from billing.contracts.state import ContractState, follows_demand
from billing.invoicing.calendars import READING_REACH
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.invoicing.pricing.inputs import DEMAND_MONTHS
from billing.metering.revisions import Entered, UsageChange, change_of, revision_of
from billing.workflows import tasks
from common.background import in_background
from common.db import filter_in_batches
from tariffs.book import TariffBook
from tariffs.models import PlanVersion

DEMAND_REACH = timedelta(days=31 * DEMAND_MONTHS) + READING_REACH


def invoices_affected(changes: Sequence[UsageChange]) -> list[int]:
    """The live invoices for those days, and the later ones whose contract power looks back on them."""
    if not changes:
        return []
    by_point = defaultdict(list)
    for change in changes:
        by_point[change.supply_point_id].append(change)
    sized = PlanVersion.objects.filter(document__size__has_key="unit").values("plan")
    by_demand = Conditions.objects.filter(
        contract=OuterRef("contract"), amperes=None, kva=None, kw=None, plan__in=sized
    )
    invoices = Invoice.objects.live().filter(
        contract__supply_point__in=by_point, end__gt=min(_earliest(change) for change in changes)
    )
    rows = invoices.values_list("pk", "contract__supply_point", "start", "end", Exists(by_demand))
    return sorted(
        pk
        for pk, point, start, end, looks_back in rows
        if any(_bears_on(change, start, end, looks_back=looks_back) for change in by_point[point])
    )


def request_recheck(*, invoice_ids: Iterable[int], cause: Flag.Cause, now: datetime) -> int:
    """Queue a recheck of these invoices, and return how many. Call it in the transaction of the change."""
    ids = sorted(set(invoice_ids))
    if ids:
        Recheck.objects.bulk_create(
            (Recheck(invoice_id=pk, cause=cause, queued_at=now) for pk in ids),
            batch_size=2000,
            update_conflicts=True,
            unique_fields=["invoice"],
            update_fields=["cause", "queued_at"],
        )
        in_background(lambda: tasks.start_rechecks(ids))
    return len(ids)


def recheck_usage(
    *, changes: Sequence[UsageChange], now: datetime, cause: Flag.Cause = Flag.Cause.USAGE
) -> int:
    """Queue a recheck of the invoices that these changes of usage affect, and return how many."""
    return request_recheck(invoice_ids=invoices_affected(changes), cause=cause, now=now)


# A stored contract before and after an edit.
Edit = tuple[ContractState, ContractState]


def invoices_touched(edits: Iterable[Edit]) -> dict[int, dict[int, str]]:
    """For each contract id, the numbers by id of the live invoices whose days its edit alters."""
    backdated = {
        before.contract.pk: (before, after)
        for before, after in edits
        if before.billed and _alters((before, after), before.contract.start, before.billed.until)
    }
    live = Invoice.objects.live().order_by("start").values_list("contract", "pk", "number", "start", "end")
    touched = defaultdict[int, dict[int, str]](dict)
    for contract_id, pk, number, start, end in filter_in_batches(live, "contract", backdated):
        if _alters(backdated[contract_id], start, end):
            touched[contract_id][pk] = number
    return dict(touched)


def recheck_edits(*, edits: Iterable[Edit], now: datetime) -> None:
    """Queue a recheck of the invoices whose days these edits of contracts alter."""
    ids = [pk for invoices in invoices_touched(edits).values() for pk in invoices]
    request_recheck(invoice_ids=ids, cause=Flag.Cause.CONTRACT, now=now)


def _alters(edit: Edit, start: date, end: date) -> bool:
    before, after = edit
    if options_between(before, start, end) != options_between(after, start, end):
        return True
    return supply_between(before, start, end) != supply_between(after, start, end) or (
        # The kind of start decides whether demand from before it counts.
        before.contract.start_kind != after.contract.start_kind
        and start < after.contract.start + DEMAND_REACH
        and any(follows_demand(row, TariffBook()) for row in after.conditions)
    )


def record_edit(*, old: Entered | None, new: Entered | None, revised_by: str, now: datetime) -> int:
    """Record staff's edit of meter data as a revision, and return how many invoices will be rechecked."""
    if old is not None:
        revision = revision_of(old)
        revision.revised_by, revision.revised_at = revised_by, now
        revision.save()
    return recheck_usage(changes=[change_of(row) for row in (old, new) if row is not None], now=now)


def _earliest(change: UsageChange) -> date:
    return change.start if change.end and not change.is_total else change.start - READING_REACH


def _bears_on(change: UsageChange, start: date, end: date, *, looks_back: bool) -> bool:
    if change.end is None:
        # On the first day of a short first bill, it may stand for the reading that closed that bill.
        agrees = change.start == end or (change.start == start and end - start > READING_REACH)
        return not agrees and start - READING_REACH < change.start < end + READING_REACH
    if change.is_total and timedelta(0) < max(change.start - end, start - change.end) <= READING_REACH:
        return True
    return change.start < end and start < change.end + (DEMAND_REACH if looks_back else timedelta(0))
