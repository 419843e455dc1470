"""Which month an entry is booked in: that of its day or, if that was closed, the first open one.

The ledger and the holding account only grow. A month is therefore fixed by their last ids when it is closed,
and posting need not know which months are.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from django.db import connection, transaction
from django.db.models import Max, Q, QuerySet

from billing.accounting.models import ClosedMonth
from billing.receivables.models import HoldingEntry, LedgerEntry
from common.db import lock_table
from common.months import add_months

# In the order of their last ids: money is held before it is matched, so no match is booked without it.
_TABLES = (LedgerEntry, HoldingEntry)


@dataclass(frozen=True)
class Cutoff:
    """The end of a month's books: all that is dated before `day` and had been entered by then."""

    day: date
    last_entry_id: int
    last_held_id: int

    def entries(self) -> Q:
        return Q(day__lt=self.day, pk__lte=self.last_entry_id)

    def holding_entries(self) -> Q:
        """A match is booked with its payment, so that the money is never in both accounts or in neither."""
        own = Q(ledger_entry=None, pk__lte=self.last_held_id)
        return Q(own | Q(ledger_entry__lte=self.last_entry_id), day__lt=self.day)


@dataclass(frozen=True)
class BookedMonth:
    """What lies between the cutoff of the month before and this month's own."""

    month: date
    start: Cutoff
    end: Cutoff

    def entries(self) -> QuerySet[LedgerEntry]:
        late = Q(pk__gt=self.start.last_entry_id)
        return LedgerEntry.objects.filter(self.end.entries(), Q(day__gte=self.start.day) | late)

    def holding_entries(self) -> QuerySet[HoldingEntry]:
        earlier = HoldingEntry.objects.filter(self.start.holding_entries())
        return HoldingEntry.objects.filter(self.end.holding_entries()).exclude(pk__in=earlier)


class Books:
    """The cutoffs of all months, as of now. What is entered afterwards is in none of them.

    With `to_close`, it first waits for whoever is posting: their ids may be lower than those seen so far.
    """

    def __init__(self, *, to_close: bool = False) -> None:
        closed = ClosedMonth.objects.order_by("month").values_list("month", "last_entry_id", "last_held_id")
        self.closed = {month: last_ids for month, *last_ids in closed}
        self._latest = [_final_last_id(table) if to_close else _last_id(table) for table in _TABLES]

    @property
    def first_open(self) -> date | None:
        """The month after the last closed one. None until a month is closed."""
        return add_months(max(self.closed), 1) if self.closed else None

    def is_closed(self, month: date) -> bool:
        """Whether it is closed. So are the months before the first that was, in which nothing happened."""
        return self.first_open is not None and month < self.first_open

    def month(self, month: date) -> BookedMonth:
        return BookedMonth(month, self._cutoff(add_months(month, -1)), self._cutoff(month))

    def _cutoff(self, month: date) -> Cutoff:
        last_ids = next((ids for closed, ids in self.closed.items() if closed >= month), self._latest)
        return Cutoff(add_months(month, 1), *last_ids)


@contextmanager
def steady_books() -> Iterator[Books]:
    """Books whose queries all see the same entries, without making anybody wait.

    SQLite commits ids in order, so its last ids are enough. PostgreSQL needs a snapshot.
    """
    if connection.vendor != "postgresql" or connection.in_atomic_block:
        yield Books()
        return
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield Books()


def _last_id(table: type[LedgerEntry | HoldingEntry]) -> int:
    return int(table.objects.aggregate(last=Max("pk", default=0))["last"])


def _final_last_id(table: type[LedgerEntry | HoldingEntry]) -> int:
    """The last id, below which no row can appear any more."""
    with transaction.atomic():
        lock_table(table, "SHARE")
        last = _last_id(table)
        # Rolling back lets go of the lock, so posting goes on while the report is made.
        transaction.set_rollback(True)
    return last
