"""A calendar month's report and journal: as they were closed, or else from the records."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

from django.db.models import Sum
from django.utils.translation import gettext

from billing.accounting.booking import BookedMonth, Cutoff, steady_books
from billing.accounting.journal.entries import Entry, debited, journal_entries
from billing.accounting.models import ClosedMonth
from billing.accounting.roll_forward import RollForward, balance_at, roll_forward
from billing.accounting.sales import Figures, Segment, booked_bills, sales_by_segment, summed
from billing.receivables.models import HoldingEntry
from common.errors import Refusal
from common.months import format_month


@dataclass(frozen=True)
class Report:
    """A month's figures. `ledger_balance` and the holding account's are sums of all entries so far."""

    month: date
    roll_forward: RollForward
    ledger_balance: int
    unmatched_before: int
    unmatched: int
    segments: dict[Segment, Figures]
    journal: list[Entry]

    @property
    def totals(self) -> Figures:
        return summed(self.segments.values())

    def by(self, field: str) -> dict[str, Figures]:
        """The sums for each plan, area or voltage."""
        groups = defaultdict(list)
        for segment, figures in self.segments.items():
            groups[getattr(segment, field)].append(figures)
        return {key: summed(rows) for key, rows in sorted(groups.items())}

    def disagreements(self) -> Iterator[str]:
        """Say wherever the ledger, the invoices and the journal differ by as much as a yen."""
        moved, totals, journal = self.roll_forward, self.totals, self.journal
        pairs = {
            gettext("The month closes at {0:,} yen, but the ledger's balance is {1:,}."): (
                moved.closing,
                self.ledger_balance,
            ),
            gettext("The ledger has {0:,} yen billed, but the invoices come to {1:,}."): (
                moved.billed,
                totals.billed,
            ),
            gettext("Receivables moved by {0:,} yen, but by {1:,} in the journal."): (
                moved.closing - moved.opening,
                debited(journal, "receivables"),
            ),
            gettext("The invoices contain {0:,} yen of tax, but the journal has {1:,}."): (
                totals.tax,
                sum(entry.tax for entry in journal if entry.event == "sale"),
            ),
            gettext("The holding account moved by {0:,} yen, but by {1:,} in the journal."): (
                self.unmatched - self.unmatched_before,
                -debited(journal, "holding"),
            ),
        }
        return (text.format(*pair) for text, pair in pairs.items() if pair[0] != pair[1])

    def require_balance(self) -> None:
        for cause in self.disagreements():
            raise Refusal("{month} is out of balance. {cause}", month=format_month(self.month), cause=cause)

    def as_json(self) -> dict[str, Any]:
        """What `report` prints."""
        moved = self.roll_forward
        return {
            "month": format_month(self.month),
            "opening": moved.opening,
            **asdict(moved),
            "closing": moved.closing,
            "unmatched": self.unmatched,
            **{name: yen for name, yen in self.totals._asdict().items() if name != "billed"},
            **{
                f"by_{field}": [{field: key, **row._asdict()} for key, row in self.by(field).items()]
                for field in Segment._fields
            },
            "segments": self._segment_rows(),
        }

    def stored(self) -> dict[str, Any]:
        """The `report` and `journal` of its `ClosedMonth`."""
        sums = {name: getattr(self, name) for name in _SUMS}
        report = {"roll_forward": asdict(self.roll_forward), **sums, "segments": self._segment_rows()}
        return {"report": report, "journal": [entry.stored() for entry in self.journal]}

    def _segment_rows(self) -> list[dict[str, Any]]:
        return [segment._asdict() | figures._asdict() for segment, figures in self.segments.items()]


_SUMS = ("ledger_balance", "unmatched_before", "unmatched")


def month_report(month: date) -> Report:
    with steady_books() as books:
        if month in books.closed:
            return closed_report(ClosedMonth.objects.get(month=month))
        return work_out(books.month(month))


def balanced_report(month: date) -> Report:
    """The month's report, for handing on. Refuses one that does not agree with itself."""
    report = month_report(month)
    report.require_balance()
    return report


def work_out(booked: BookedMonth) -> Report:
    """Make the report from the records, whether or not the month is closed."""
    bills = list(booked_bills(booked))
    return Report(
        month=booked.month,
        roll_forward=roll_forward(booked),
        ledger_balance=balance_at(booked.end),
        unmatched_before=_held(booked.start),
        unmatched=_held(booked.end),
        segments=sales_by_segment(bills),
        journal=journal_entries(booked, bills),
    )


def closed_report(closed: ClosedMonth) -> Report:
    stored = closed.report
    try:
        return Report(
            month=closed.month,
            roll_forward=RollForward(**stored["roll_forward"]),
            **{name: stored[name] for name in _SUMS},
            segments={
                Segment._make(row[name] for name in Segment._fields): Figures._make(
                    row[name] for name in Figures._fields
                )
                for row in stored["segments"]
            },
            journal=[Entry.from_stored(row) for row in closed.journal],
        )
    except (ValueError, LookupError, TypeError) as error:
        raise Refusal("The stored report of {month} cannot be read.", month=str(closed)) from error


def _held(cutoff: Cutoff) -> int:
    entries = HoldingEntry.objects.filter(cutoff.holding_entries())
    return int(entries.aggregate(yen=Sum("amount", default=0))["yen"])
