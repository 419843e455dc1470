"""What an import found in a file, and what it changed or would change."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from billing.metering.models import UsageImport
from common.tables import Problems

SPANS_LISTED = 100


@dataclass(frozen=True, slots=True)
class Span:
    """Some values of a point, on the days from `start` up to but not including `end`."""

    supply_point: str
    start: date
    end: date
    values: int


@dataclass
class ImportSummary:
    """The counts and findings of one usage import.

    A value is a half-hour or a period total. The counts are complete, but the lists of spans are capped.
    """

    layout: UsageImport.Layout
    # Supply points that are not registered, whose totals overlap stored ones, or that have a fault in a
    # grid message. Their data is left out, and the rest goes in.
    skipped: Problems
    notices: Problems
    supply_points: int = 0
    start: date | None = None
    end: date | None = None
    kwh: Decimal = Decimal("0.000")
    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    # Half-hours that the file lacks between a point's first day and its last.
    missing: int = 0
    gaps: list[Span] = field(default_factory=list)
    replacements: list[Span] = field(default_factory=list)
    # The live invoices that rest on what changed.
    invoice_ids: list[int] = field(default_factory=list)

    def cover(self, start: date, end: date) -> None:
        self.start, self.end = min(start, self.start or start), max(end, self.end or end)

    def add_gap(self, span: Span) -> None:
        self.missing += span.values
        if len(self.gaps) < SPANS_LISTED:
            self.gaps.append(span)

    def add_replacement(self, span: Span) -> None:
        self.replaced += span.values
        if len(self.replacements) < SPANS_LISTED:
            self.replacements.append(span)
