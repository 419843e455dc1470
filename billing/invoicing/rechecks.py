"""Finding the invoices that a change may affect, and having them rechecked in the background."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.db.models import Exists, OuterRef

from billing.contracts.models import Conditions
from billing.invoicing import tasks
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.invoicing.periods import READING_REACH
from billing.invoicing.records import DEMAND_MONTHS
from common.background import in_background

DEMAND_REACH = timedelta(days=31 * DEMAND_MONTHS) + READING_REACH


@dataclass(frozen=True, slots=True)
class UsageChange:
    """A point's usage changed from `start` up to `end` or, without an end, its reading date `start` did."""

    supply_point_id: int
    start: date
    end: date | None = None
    # A total's edges stand for readings, so it also bears on an invoice that stops just short of it.
    is_total: bool = False

    @property
    def earliest(self) -> date:
        return self.start if self.end and not self.is_total else self.start - READING_REACH

    def bears_on(self, start: date, end: date, *, follows_demand: bool) -> bool:
        if self.end is None:
            # On the first day of a short first bill, it may stand for the reading that closed that bill.
            agrees = self.start == end or (self.start == start and end - start > READING_REACH)
            return not agrees and start - READING_REACH < self.start < end + READING_REACH
        if self.is_total and timedelta(0) < max(self.start - end, start - self.end) <= READING_REACH:
            return True
        return self.start < end and start < self.end + (DEMAND_REACH if follows_demand else timedelta(0))


def invoices_affected(changes: Sequence[UsageChange]) -> list[int]:
    """The live invoices for those days, and the later ones whose contract power looks back on them."""
    if not changes:
        return []
    by_point = defaultdict(list)
    for change in changes:
        by_point[change.supply_point_id].append(change)
    by_demand = Conditions.objects.filter(contract=OuterRef("contract"), amperes=None, kva=None, kw=None)
    invoices = Invoice.objects.live().filter(
        contract__supply_point__in=by_point, end__gt=min(change.earliest for change in changes)
    )
    rows = invoices.values_list("pk", "contract__supply_point", "start", "end", Exists(by_demand))
    return sorted(
        pk
        for pk, point, start, end, follows_demand in rows
        if any(change.bears_on(start, end, follows_demand=follows_demand) for change in by_point[point])
    )


def request_recheck(*, invoice_ids: Iterable[int], cause: Flag.Cause, now: datetime) -> int:
    """Call it in the transaction that makes the change. Returns how many invoices will be rechecked."""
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
    return request_recheck(invoice_ids=invoices_affected(changes), cause=cause, now=now)
