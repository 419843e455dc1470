"""The importers behind one call. Each gives a summary that can be stored as JSON."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.utils import timezone

from billing.opening.balances import import_balances
from billing.previews.indices import change_indices, dry_run_change
from billing.receivables.importing import import_payments
from billing.receivables.importing.importer import LARGEST_FILE_MB
from billing.uploads.models import Upload, UploadProblem
from billing.workflows.contract_import import import_contracts
from billing.workflows.usage_import import import_usage
from common.tables import Problems, limits
from tariffs.fuel_import import FUELS, Windows, read_fuel_prices, store_fuel_prices
from tariffs.spot_import import read_spot_prices, store_spot_prices

MEGABYTE = 2**20
INVOICES_LISTED = 100
NOTES_LISTED = 1000
BRANCHES_LISTED = 100
CHANGES_LISTED = 100
Result = TypeVar("Result")


@dataclass(frozen=True)
class Job:
    """One preview or import of a file. `advance` is called with each count of values or rows done."""

    upload: Upload
    path: Path
    now: datetime
    dry_run: bool
    advance: Callable[[int], object]


@dataclass
class Outcome:
    """What a job found: the upload's summary, and its problems by effect."""

    summary: dict[str, Any]
    problems: dict[UploadProblem.Effect, Problems] = field(default_factory=dict)


@dataclass(frozen=True)
class Importer:
    """How one kind of file is imported, how large it may be, and who may send it."""

    run: Callable[[Job], Outcome]
    largest_bytes: int
    # To send, confirm or discard a file, and to see its record, one needs all of these.
    permissions: tuple[str, ...]


def _usage(job: Job) -> Outcome:
    found = import_usage(
        path=job.path,
        name=job.upload.file_name,
        supply_point=job.upload.supply_point or None,
        split_supply=job.upload.split_supply,
        user=User.objects.filter(username=job.upload.decided_by).first(),
        dry_run=job.dry_run,
        on_read=job.advance,
        on_stored=lambda _points: job.advance(0),
    )
    whole = ("layout", "supply_points", "start", "end", "kwh", "added", "replaced", "unchanged", "missing")
    summary = {name: getattr(found, name) for name in whole} | {
        "gaps": [asdict(span) for span in found.gaps],
        "replacements": [asdict(span) for span in found.replacements],
        "invoices": len(found.invoice_ids),
        "invoice_ids": found.invoice_ids[:INVOICES_LISTED],
    }
    effects = UploadProblem.Effect
    return Outcome(summary, {effects.SKIPPED: found.skipped, effects.NOTICE: found.notices})


def _contracts(job: Job) -> Outcome:
    def track(items: Iterable[Any], _step: str) -> Iterator[Any]:
        for item in items:
            yield item
            job.advance(1)

    found = import_contracts(
        path=job.path,
        name=job.upload.file_name,
        recorded_by=job.upload.decided_by or job.upload.sent_by,
        now=job.now,
        dry_run=job.dry_run,
        track=track,
    )
    summary = {name: getattr(found, name) for name in ("created", "updated", "unchanged", "ignored_columns")}
    summary |= {"notes": found.notes[:NOTES_LISTED], "note_count": len(found.notes)}
    summary |= {"branches": found.branches[:BRANCHES_LISTED], "branch_count": len(found.branches)}
    return Outcome(summary, {UploadProblem.Effect.NOTICE: found.notices})


def _change_indices(job: Job, store: Callable[[], Result]) -> tuple[Result, dict[str, Any]]:
    """Call `store`, for good unless the job is a preview. Returns its result and the invoices affected."""
    with (
        dry_run_change(store) if job.dry_run else nullcontext(change_indices(change=store, now=job.now)) as (
            result,
            invoices,
        )
    ):
        first = list(invoices.values_list("pk", flat=True)[:INVOICES_LISTED])
        return result, {"invoices": invoices.count(), "invoice_ids": first}


def _spot_prices(job: Job) -> Outcome:
    days, skipped, notices = read_spot_prices(path=job.path, name=job.upload.file_name)
    result, affected = _change_indices(job, partial(store_spot_prices, days=days))
    summary = affected | {
        "areas": sorted({area for area, _day in days}),
        "start": min(day for _area, day in days),
        "end": max(day for _area, day in days) + timedelta(1),
        "added": result.added,
        "updated": len(result.changes),
        "unchanged": result.unchanged,
        "changes": result.changes[:CHANGES_LISTED],
    }
    return Outcome(summary, {UploadProblem.Effect.SKIPPED: skipped, UploadProblem.Effect.NOTICE: notices})


def _fuel_prices(job: Job) -> Outcome:
    windows, notices = read_fuel_prices(path=job.path, name=job.upload.file_name)
    result, affected = _change_indices(job, partial(store_fuel_prices, windows=windows))
    counts = {name: getattr(result, name) for name in ("added", "updated", "unchanged")}
    stored = {start.isoformat(): values for start, values in windows.items()}
    return Outcome(counts | affected | {"windows": stored}, {UploadProblem.Effect.NOTICE: notices})


def fuel_windows(upload: Upload) -> Windows:
    """The fuel prices in a previewed upload, read back from its summary."""
    return {
        date.fromisoformat(start): values | {fuel: Decimal(values[fuel]) for fuel in FUELS}
        for start, values in upload.summary["windows"].items()
    }


def _payments(job: Job) -> Outcome:
    found = import_payments(
        path=job.path,
        name=job.upload.file_name,
        imported_by=job.upload.decided_by,
        now=job.now,
        dry_run=job.dry_run,
    )
    return Outcome(found.figures(), {UploadProblem.Effect.NOTICE: found.notices})


def _balances(job: Job) -> Outcome:
    found = import_balances(
        path=job.path,
        name=job.upload.file_name,
        today=timezone.localdate(job.now),
        recorded_by=job.upload.decided_by,
        dry_run=job.dry_run,
    )
    summary = found.figures() | {"rows": [asdict(each) for each in found.added[:INVOICES_LISTED]]}
    return Outcome(summary, {UploadProblem.Effect.NOTICE: found.notices})


IMPORTERS: dict[str, Importer] = {
    Upload.Kind.USAGE: Importer(_usage, limits.FILE_BYTES, ("metering.add_usageimport",)),
    Upload.Kind.CONTRACTS: Importer(
        _contracts,
        128 * MEGABYTE,
        (
            "contracts.add_contract",
            "contracts.change_contract",
            "contracts.add_customer",
            "contracts.change_customer",
        ),
    ),
    Upload.Kind.BALANCES: Importer(
        _balances, 64 * MEGABYTE, ("invoicing.add_invoice", "receivables.add_ledgerentry")
    ),
    Upload.Kind.FUEL_PRICES: Importer(_fuel_prices, 2 * MEGABYTE, ("tariffs.change_fuelprices",)),
    Upload.Kind.SPOT_PRICES: Importer(_spot_prices, 16 * MEGABYTE, ("tariffs.change_spotday",)),
    Upload.Kind.PAYMENTS: Importer(_payments, LARGEST_FILE_MB * MEGABYTE, ("receivables.add_paymentimport",)),
}
