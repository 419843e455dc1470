"""Work out how a file's data changes what is stored for a batch of supply points, and write that."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from billing.contracts.models import Contract
from billing.metering.models import PeriodTotal, ReadingDate, UsageImport, UsageMonth, UsageRevision
from billing.metering.revisions import FIGURES, UsageChange, exact_figures
from billing.metering.slots import day_of, first_slot
from billing.metering.staging import PointData, Staging, Total
from billing.metering.store import MISSING, WattHours, day_slots, pack, unpack, write_months
from billing.metering.summary import ImportSummary, Span
from common.errors import Refusal
from tariffs.terms.calendar import SLOTS_A_DAY


@dataclass
class Stored:
    """What the database holds for one supply point."""

    months: dict[date, UsageMonth] = field(default_factory=dict)
    totals: list[PeriodTotal] = field(default_factory=list)
    reading_dates: list[ReadingDate] = field(default_factory=list)
    contract_edges: set[date | None] = field(default_factory=set)


def load_stored(points: dict[int, PointData]) -> dict[int, Stored]:
    """Load what the file's data may replace for these supply points, by id."""
    stored: dict[int, Stored] = defaultdict(Stored)
    months = {month for point in points.values() for month in point.months}
    for usage in UsageMonth.objects.filter(supply_point_id__in=points, month__in=months):
        stored[usage.supply_point_id].months[usage.month] = usage
    dated = [pk for pk, point in points.items() if point.totals or point.read_on or point.to_be_read_on]
    for total in PeriodTotal.objects.filter(supply_point_id__in=dated):
        stored[total.supply_point_id].totals.append(total)
    for reading in ReadingDate.objects.filter(supply_point_id__in=dated):
        stored[reading.supply_point_id].reading_dates.append(reading)
    for pk, *edges in Contract.objects.filter(supply_point_id__in=dated).values_list(
        "supply_point", "start", "end"
    ):
        stored[pk].contract_edges.update(edges)
    return stored


@dataclass
class Changes:
    """The rows to write for one batch of supply points. It also counts them into `summary`."""

    summary: ImportSummary
    staging: Staging
    months: list[UsageMonth] = field(default_factory=list)
    totals: list[PeriodTotal] = field(default_factory=list)
    revisions: list[UsageRevision] = field(default_factory=list)
    reading_dates: list[ReadingDate] = field(default_factory=list)
    moved_reading_ids: list[int] = field(default_factory=list)
    touched: list[UsageChange] = field(default_factory=list)

    def add_point(self, pk: int, point: PointData, stored: Stored) -> None:
        """Merge a file's data for one supply point with what is stored, in memory."""
        totals = self._without_overlaps(
            point, [self._widened(total, stored.totals) for total in point.totals]
        )
        if point.is_left_out or self._overlaps_stored(point, totals, stored.totals):
            return
        self.summary.supply_points += 1
        self._note_coverage(point)
        for month, values in sorted(point.months.items()):
            self._merge_month(pk, point.number, month, values, stored.months.get(month))
        for total in totals:
            self._merge_total(pk, point.number, total, stored.totals)
        self._merge_reading_dates(pk, point, stored)

    def write(self, *, usage_import: UsageImport) -> None:
        write_months(rows=self.months)
        PeriodTotal.objects.bulk_create(
            self.totals,
            update_conflicts=True,
            unique_fields=["supply_point", "start"],
            update_fields=FIGURES,
        )
        for revision in self.revisions:
            revision.usage_import = usage_import
        UsageRevision.objects.bulk_create(self.revisions, batch_size=200)
        ReadingDate.objects.filter(pk__in=self.moved_reading_ids).delete()
        ReadingDate.objects.bulk_create(self.reading_dates)

    def __bool__(self) -> bool:
        return bool(self.months or self.totals or self.reading_dates or self.moved_reading_ids)

    def _note_coverage(self, point: PointData) -> None:
        if not point.months:
            return
        months = sorted(point.months.items())
        given = np.concatenate(
            [np.flatnonzero(values != MISSING) + first_slot(month) for month, values in months]
        )
        start, end = day_of(int(given[0])), day_of(int(given[-1])) + timedelta(days=1)
        self.summary.cover(start, end)
        self.summary.kwh += (
            Decimal(sum(int(values[values > 0].sum(dtype=np.int64)) for _, values in months)) / 1000
        )
        edges = np.concatenate([[first_slot(start) - 1], given, [first_slot(end)]])
        for index in np.flatnonzero(np.diff(edges) > 1):
            first, stop = int(edges[index]) + 1, int(edges[index + 1])
            self.summary.add_gap(
                Span(point.number, day_of(first), day_of(stop - 1 + SLOTS_A_DAY), stop - first)
            )

    def _merge_month(self, pk: int, number: str, month: date, new: WattHours, row: UsageMonth | None) -> None:
        old = unpack(row.watt_hours) if row else np.full_like(new, MISSING)
        old_hourly_days = row.hourly_days if row else 0
        given = new != MISSING
        if self.summary.layout in UsageImport.HOURLY_LAYOUTS:
            new = _keeping_known_halves(new, old)
            hourly_days = old_hourly_days | _bits((given & (new != old)).reshape(-1, SLOTS_A_DAY).any(axis=1))
        else:
            hourly_days = old_hourly_days & ~_bits(given.reshape(-1, SLOTS_A_DAY).all(axis=1))
        changed = given & (new != old)
        replaced = np.flatnonzero(changed & (old != MISSING))
        self.summary.added += int(changed.sum()) - len(replaced)
        self.summary.unchanged += int((given & ~changed).sum())
        if len(replaced):
            first, stop = int(replaced[0]) // SLOTS_A_DAY, int(replaced[-1]) // SLOTS_A_DAY + 1
            span = Span(number, month + timedelta(days=first), month + timedelta(days=stop), len(replaced))
            self._revise(pk, span, old_watt_hours=pack(old[day_slots(first, stop)]))
        if days := _bits(changed.reshape(-1, SLOTS_A_DAY).any(axis=1)) | (hourly_days ^ old_hourly_days):
            first, stop = (days & -days).bit_length() - 1, days.bit_length()
            self.touched.append(UsageChange(pk, month + timedelta(days=first), month + timedelta(days=stop)))
            merged = pack(np.where(given, new, old))
            self.months.append(
                UsageMonth(supply_point_id=pk, month=month, watt_hours=merged, hourly_days=hourly_days)
            )

    def _without_overlaps(self, point: PointData, totals: list[Total]) -> list[Total]:
        kept: list[Total] = []
        for total in sorted(totals, key=lambda total: total.start):
            if not kept or kept[-1].end <= total.start:
                kept.append(total)
            elif any(getattr(total, name) != getattr(kept[-1], name) for name in ("start", "end", *FIGURES)):
                cause = Refusal("The period overlaps the one in row {other_row}.", other_row=kept[-1].row)
                self.staging.refuse(point, cause, row=total.row, column="start")
        return kept

    def _widened(self, total: Total, stored: list[PeriodTotal]) -> Total:
        """Widen a partial grid revision to the stored period, whose peak and power factor it gives."""
        old = _overlapped(total, stored)
        is_revision = self.summary.layout == UsageImport.Layout.GRID and total.kwh is None
        if is_revision and old and old.start <= total.start and total.end <= old.end:
            return replace(total, start=old.start, end=old.end)
        return total

    def _overlaps_stored(self, point: PointData, totals: list[Total], stored: list[PeriodTotal]) -> bool:
        """Whether a total overlaps a different stored period, which skips this point but not the file."""
        before = self.summary.skipped.count
        for total in totals:
            if (old := _overlapped(total, stored)) and (old.start, old.end) != (total.start, total.end):
                cause = Refusal(
                    "The period overlaps the stored one from {start} to {end}. If that is wrong, delete it.",
                    start=old.start,
                    end=old.end,
                )
                if self.staging.leaves_out_bad_points:
                    self.staging.refuse(point, cause, row=total.row, column="start")
                else:
                    self.summary.skipped.add(cause, row=total.row, column="start")
        return self.summary.skipped.count > before

    def _merge_total(self, pk: int, number: str, total: Total, stored: list[PeriodTotal]) -> None:
        self.summary.cover(total.start, total.end)
        self.summary.kwh += total.kwh or 0
        old = _overlapped(total, stored)
        before = {name: getattr(old, name) for name in FIGURES} if old else {}
        after = before | {name: value for name in FIGURES if (value := getattr(total, name)) is not None}
        if old and after == before:
            self.summary.unchanged += 1
            return
        self.totals.append(PeriodTotal(supply_point_id=pk, start=total.start, end=total.end, **after))
        self.touched.append(UsageChange(pk, total.start, total.end, is_total=old is None))
        if old:
            # A figure that was blank counts too: a bill may have been made from the half-hours in its place.
            self._revise(pk, Span(number, total.start, total.end, 1), old_total=exact_figures(old))
        else:
            self.summary.added += 1

    def _merge_reading_dates(self, pk: int, point: PointData, stored: Stored) -> None:
        # A period that starts or ends with a contract is cut there by a move, not by the monthly reading.
        read_on = point.read_on - stored.contract_edges
        known = set()
        for reading in stored.reading_dates:
            if reading.day not in read_on and _is_near(reading.day, read_on):
                self.moved_reading_ids.append(reading.pk)
                self.touched.append(UsageChange(pk, reading.day))
            else:
                known.add(reading.day)
        planned = {day for day in point.to_be_read_on if not _is_near(day, known | read_on)}
        for day in (read_on | planned) - known:
            self.reading_dates.append(ReadingDate(supply_point_id=pk, day=day))
            self.touched.append(UsageChange(pk, day))

    def _revise(self, pk: int, span: Span, **old: Any) -> None:
        self.summary.add_replacement(span)
        self.revisions.append(UsageRevision(supply_point_id=pk, start=span.start, end=span.end, **old))


def _overlapped(total: Total, stored: list[PeriodTotal]) -> PeriodTotal | None:
    return next((old for old in stored if old.start < total.end and total.start < old.end), None)


def _keeping_known_halves(spread: WattHours, old: WattHours) -> WattHours:
    """Keep the stored half-hours wherever they add up to the file's hourly value."""
    new_pairs, old_pairs = spread.reshape(-1, 2), old.reshape(-1, 2)
    agrees = (old_pairs != MISSING).all(axis=1) & (old_pairs.sum(axis=1) == new_pairs.sum(axis=1))
    return np.where(agrees[:, np.newaxis], old_pairs, new_pairs).ravel()


def _bits(days: Any) -> int:
    return int.from_bytes(np.packbits(days, bitorder="little").tobytes(), "little")


def _is_near(day: date, others: set[date]) -> bool:
    return any(abs(day - other) <= ReadingDate.SAME_READING for other in others)
