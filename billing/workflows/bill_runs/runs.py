"""Planning a bill run, and reading how it went."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date, datetime, time, timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet, Sum
from django.utils import timezone

from billing.contracts.locking import lock_contracts
from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Hold, Invoice, RunChunk
from billing.statements.tasks import deliver_on_commit
from billing.workflows.bill_runs.chunks import bill_chunk
from billing.workflows.bill_runs.due import due_by, unbilled_in
from billing.workflows.issuing import current_issuer
from common.db import batches
from common.months import format_month, parse_month

CHUNK_SIZE = 500
STALLED_AFTER = timedelta(minutes=5)
DAILY_RUN_AT = time(6)


@dataclass(frozen=True)
class RunSummary:
    """A run's counts so far. `to_check` is the bills that it set out to look at, `checked` those done."""

    to_check: int
    checked: int
    issued: int
    already_billed: int
    held: int
    not_due: int
    yen: int


@transaction.atomic
def plan_run(
    *,
    bill_month: date | None,
    today: date,
    now: datetime,
    origin: BillRun.Origin,
    dry_run: bool = False,
    send: bool = True,
    started_by: User | None = None,
    contracts: QuerySet[Contract] | None = None,
    is_retry: bool = False,
) -> BillRun:
    """Record a run and its chunks, of all contracts unless some are given. `tasks.start_run` starts it.

    Naming the month confirms that no other system billed it, unless the run only retries holds.
    """
    if not dry_run:
        current_issuer()
    contracts = Contract.objects.all() if contracts is None else contracts
    billed = Invoice.objects.live().filter(contract__in=contracts)
    run = BillRun.objects.create(
        bill_month=bill_month,
        today=today,
        dry_run=dry_run,
        send=send,
        origin=origin,
        started_by=started_by,
        is_retry=is_retry,
        billed_before=billed.filter(bill_month=bill_month).count() if bill_month else 0,
    )
    for month, ids, not_due in (
        [unbilled_in(contracts, bill_month)] if bill_month else due_by(contracts, today)
    ):
        RunChunk.objects.bulk_create(
            RunChunk(
                run=run, bill_month=month, contract_ids=batch, size=len(batch), attempts=tried, queued_at=now
            )
            for batch, tried in _divide(ids, month)
        )
        if not_due:
            # Those that were only counted.
            run.chunks.create(
                bill_month=month, contract_ids=[], size=0, queued_at=now, done=True, not_due=not_due
            )
    return run


@transaction.atomic
def bill_now(*, contract: Contract, bill_month: date, today: date, now: datetime) -> Invoice | Hold | None:
    """Bill one month of one contract in this transaction, as a run of its own.

    Returns the month's live invoice or its hold, or None if it is voided, not closed or not supplied.
    """
    lock_contracts([contract.pk])
    run = plan_run(
        bill_month=bill_month,
        today=today,
        now=now,
        origin=BillRun.Origin.ADMIN,
        send=True,
        contracts=Contract.objects.filter(pk=contract.pk),
    )
    for chunk_id in list(run.chunks.values_list("pk", flat=True)):
        bill_chunk(chunk_id=chunk_id)
    finish_if_done(run_id=run.pk, now=now)
    invoice = Invoice.objects.live().filter(contract=contract, bill_month=bill_month).first()
    if invoice:
        deliver_on_commit()
    return invoice or Hold.objects.filter(contract=contract, bill_month=bill_month).first()


def daily_run_is_due(now: datetime) -> bool:
    """Whether it is past 06:00 in Japan and today's run has not started."""
    local = timezone.localtime(now)
    had_one = BillRun.objects.filter(origin=BillRun.Origin.SCHEDULE, today=local.date()).exists()
    return local.time() >= DAILY_RUN_AT and not had_one


def _divide(ids: set[int], month: date) -> list[tuple[list[int], int]]:
    """Divide contracts into chunks, each with its failed attempts so far. Suspects are kept apart, and last.

    Attempts are taken over from earlier runs, so that running a command again closes in on what killed it.
    """
    if not ids:
        return []
    suspects = []
    failing = RunChunk.objects.filter(done=False, attempts__gt=0, bill_month=month)
    for chunk in failing.select_for_update(skip_locked=True).order_by("size", "-pk"):
        if shared := ids.intersection(chunk.contract_ids):
            suspects.append((sorted(shared), chunk.attempts))
            ids = ids - shared
            failing.filter(pk=chunk.pk).update(attempts=0)
    errors = Hold.objects.filter(bill_month=month, reason=Hold.Reason.ERROR)
    held = ids.intersection(errors.values_list("contract", flat=True))
    fresh = [(batch, 0) for group in (ids - held, held) for batch in batches(sorted(group), CHUNK_SIZE)]
    return fresh + suspects[::-1]


def finish_if_done(*, run_id: int, now: datetime) -> bool:
    """Mark the run finished if every chunk is done. Only the one caller that does so gets True."""
    unfinished = RunChunk.objects.filter(run=OuterRef("pk"), done=False)
    return bool(
        BillRun.objects.filter(~Exists(unfinished), pk=run_id, finished_at=None).update(finished_at=now)
    )


@transaction.atomic
def reclaim_stalled_chunks(*, now: datetime) -> list[RunChunk]:
    """Mark as queued again, and return, the chunks whose task seems lost. Running one twice is harmless."""
    stalled = RunChunk.objects.filter(done=False, queued_at__lt=now - STALLED_AFTER)
    # A locked chunk is being billed right now.
    chunks = list(stalled.select_for_update(skip_locked=True).only("run").order_by("pk"))
    for batch in batches(chunk.pk for chunk in chunks):
        RunChunk.objects.filter(pk__in=batch).update(queued_at=now)
    return chunks


def summarise(run: BillRun) -> RunSummary:
    counted = {field.name: Sum(field.name, default=0) for field in fields(RunSummary)[2:]}
    sums = run.chunks.aggregate(
        to_check=Sum("size", default=0), checked=Sum("size", filter=Q(done=True), default=0), **counted
    )
    sums["already_billed"] += run.billed_before
    return RunSummary(**sums)


def holds_of(run: BillRun) -> Iterator[Hold]:
    """The run's contracts that are held now or, for a dry run, that would have been."""
    for chunk in run.chunks.filter(held__gt=0).order_by("pk").iterator(chunk_size=20):
        if run.dry_run:
            yield from _unsaved([[*row, format_month(chunk.bill_month)] for row in chunk.trial_holds])
        else:
            held = Hold.objects.filter(bill_month=chunk.bill_month, contract__in=chunk.contract_ids)
            yield from held.select_related("contract").order_by("contract")


def skipped_by(run: BillRun) -> Iterator[Hold]:
    """The earlier periods that the run passed over and that are still held or, for a dry run, would be."""
    for chunk in run.chunks.exclude(skipped=[]).order_by("pk").iterator(chunk_size=20):
        if run.dry_run:
            yield from _unsaved(chunk.skipped)
        else:
            keys = {(row[0], parse_month(row[-1])) for row in chunk.skipped}
            holds = Hold.objects.filter(contract__in={pk for pk, _ in keys}).select_related("contract")
            for hold in holds.order_by("contract", "bill_month"):
                if (hold.contract_id, hold.bill_month) in keys:
                    yield hold


def _unsaved(rows: list[list[Any]]) -> Iterator[Hold]:
    contracts = Contract.objects.in_bulk({row[0] for row in rows})
    for contract_id, reason, template, params, month in rows:
        if contract := contracts.get(contract_id):
            yield Hold(
                contract=contract,
                bill_month=parse_month(month),
                reason=reason,
                template=template,
                params=params,
            )
