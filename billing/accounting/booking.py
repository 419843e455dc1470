"""Which month a ledger entry is booked in: that of its day or, if that was closed, the first open one."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Q, QuerySet

from billing.accounting.models import ClosedMonth
from billing.receivables.models import LedgerEntry
from common.months import add_months


@dataclass(frozen=True)
class Cutoff:
    """The end of a month's books: all that is dated before `day` and had been entered by then."""

    day: date
    last_entry_id: int
    last_held_id: int

    def entries(self, path: str = "") -> Q:
        """A condition on ledger entries, or on rows that reach one by `path`."""
        return Q(**{f"{path}day__lt": self.day, f"{path}pk__lte": self.last_entry_id})


@dataclass(frozen=True)
class BookedMonth:
    """What lies between the cutoff of the month before and this month's own."""

    month: date
    start: Cutoff
    end: Cutoff

    def entries(self) -> QuerySet[LedgerEntry]:
        late = Q(day__lt=self.start.day, pk__gt=self.start.last_entry_id)
        return LedgerEntry.objects.filter(self.end.entries(), Q(day__gte=self.start.day) | late)


class Books:
    """The cutoffs of all months, as of now. What is entered afterwards is in none of them."""

    def __init__(self) -> None:
        closed = ClosedMonth.objects.order_by("month").values_list("month", "last_entry_id", "last_held_id")
        self.closed = {month: (entry, held) for month, entry, held in closed}
        self._latest = (LedgerEntry.objects.aggregate(last=Max("pk", default=0))["last"], 0)

    @property
    def first_open(self) -> date | None:
        """The month after the last closed one. None until a month is closed."""
        return add_months(max(self.closed), 1) if self.closed else None

    def is_closed(self, month: date) -> bool:
        """Whether it is closed. So are the empty months before the first that was."""
        return self.first_open is not None and month < self.first_open

    def month(self, month: date) -> BookedMonth:
        return BookedMonth(month, self._cutoff(add_months(month, -1)), self._cutoff(month))

    def _cutoff(self, month: date) -> Cutoff:
        # Nothing is booked in the months before the first closed one.
        last_ids = self.closed.get(month, (0, 0)) if self.is_closed(month) else self._latest
        return Cutoff(add_months(month, 1), *last_ids)
