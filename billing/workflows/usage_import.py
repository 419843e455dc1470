"""Import a meter file: read all of it, then store it in one transaction."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from billing.contracts.locking import lock_points
from billing.contracts.models import SupplyPoint
from billing.invoicing.models import Flag
from billing.metering.changes import Changes, load_stored
from billing.metering.models import UsageImport
from billing.metering.period_ends import PeriodEnds
from billing.metering.readers import read_file
from billing.metering.staging import PointData, Staging
from billing.metering.summary import ImportSummary
from billing.workflows.rechecks import invoices_affected, request_recheck
from billing.workflows.usage_checks import UsageChecks
from common.errors import Refusal, excerpt
from common.tables import BadFile, Problems, limits

_POINTS_IN_A_BATCH = 500
_MONTHS_IN_A_BATCH = 1000

Progress = Callable[[int], object]


def _unwatched(_count: int) -> None:
    return None


def import_usage(
    *,
    path: Path,
    name: str = "",
    supply_point: str | None = None,
    split_supply: str = "",
    user: User | None = None,
    dry_run: bool = False,
    on_read: Progress = _unwatched,
    on_stored: Progress = _unwatched,
) -> ImportSummary:
    """Store a file of any layout, or with `dry_run` only say what that would do.

    Any bad value raises `BadFile` and changes nothing. Unknown supply points, and a grid message's bad ones,
    are left out and listed in the summary. `name` is the file's name, if the path does not show it.
    `supply_point` is the number for a file that names none, and `split_supply` is a `SplitSupply` or blank.
    `on_read` is told of each lot of values read, and `on_stored` of each lot of points done.
    """
    problems = Problems(excerpt(name or path.name, 250))
    with Staging(problems, on_read) as staging:
        with problems.blaming_the_file():
            limits.check_file(path)
            layout = read_file(path, staging, supply_point=supply_point, split_supply=split_supply)
        problems.raise_if_any()
        # A grid message may rightly say that it has nothing yet.
        if not staging.has_data() and layout != UsageImport.Layout.GRID:
            raise _without_usage(problems)
        summary = ImportSummary(layout, skipped=staging.skipped, notices=staging.notices)
        usage_import = None
        if not dry_run:
            usage_import = UsageImport(
                file_name=problems.file, sha256=_sha256(path), layout=layout, imported_by=user
            )
        with nullcontext() if dry_run else transaction.atomic():
            _store(staging=staging, summary=summary, usage_import=usage_import, on_stored=on_stored)
    return summary


def _without_usage(problems: Problems) -> BadFile:
    """The refusal of a file with nothing to store, with any notices that say why its rows were not usage."""
    for notice in problems.notices:
        if notice.row:
            problems.add(notice.cause, row=notice.row, column=notice.column)
    return problems.fatal(Refusal("The file holds no usage."))


def _store(
    *, staging: Staging, summary: ImportSummary, usage_import: UsageImport | None, on_stored: Progress
) -> None:
    checks = UsageChecks(staging, summary.layout)
    ends = PeriodEnds(staging.end_heading, staging.problems) if staging.end_heading else None
    for batch in _batches(staging.points()):
        points = _registered(batch, summary.skipped, lock=usage_import is not None)
        stored = load_stored(points)
        if ends:
            ends.settle(points, stored)
        changes = Changes(summary, staging)
        for pk, point in checks.passing(points).items():
            changes.add_point(pk, point, stored[pk])
        summary.invoice_ids += invoices_affected(changes.touched)
        if usage_import and changes and not staging.problems:
            if usage_import.pk is None:
                usage_import.save()
            changes.write(usage_import=usage_import)
        on_stored(len(batch))
    staging.problems.raise_if_any()
    checks.sum_up()
    if not summary.supply_points:
        summary.skipped.raise_if_any()
    if usage_import:
        request_recheck(invoice_ids=summary.invoice_ids, cause=Flag.Cause.USAGE, now=timezone.now())
    if usage_import and (
        usage_import.pk or not UsageImport.objects.filter(sha256=usage_import.sha256).exists()
    ):
        usage_import.supply_points, usage_import.problems = summary.supply_points, summary.skipped.count
        usage_import.added, usage_import.replaced, usage_import.unchanged = (
            summary.added,
            summary.replaced,
            summary.unchanged,
        )
        usage_import.save()


def _batches(points: Iterable[PointData]) -> Iterator[list[PointData]]:
    batch: list[PointData] = []
    months = 0
    for point in points:
        batch.append(point)
        months += len(point.months)
        if len(batch) >= _POINTS_IN_A_BATCH or months >= _MONTHS_IN_A_BATCH:
            yield batch
            batch, months = [], 0
    if batch:
        yield batch


def _registered(batch: list[PointData], skipped: Problems, *, lock: bool) -> dict[int, PointData]:
    """The points that exist, by id. Batches come in the order of their numbers, which is the lock order."""
    numbers = [point.number for point in batch]
    found = SupplyPoint.objects.filter(number__in=numbers)
    ids = lock_points(numbers) if lock else dict(found.values_list("number", "pk"))
    for point in batch:
        if point.number not in ids:
            cause = Refusal(
                "Supply point {number} is not registered. Import its contract first.", number=point.number
            )
            skipped.add(cause, row=point.first_row, column="supply_point")
    return {ids[point.number]: point for point in batch if point.number in ids}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
