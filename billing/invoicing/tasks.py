from collections.abc import Iterator

from celery import shared_task
from django.utils import timezone

from billing.invoicing import chunks, runs
from billing.invoicing.models import BillRun
from billing.statements.tasks import deliver_waiting


def start_run(run: BillRun) -> Iterator[int]:
    """Queue a planned run's chunks, yielding after each. Without a broker they are billed there and then."""
    for chunk_id in list(run.chunks.order_by("pk").values_list("pk", flat=True)):
        bill_chunk.delay(run.pk, chunk_id)
        yield chunk_id
    _finish(run.pk)


@shared_task
def bill_chunk(run_id: int, chunk_id: int) -> None:
    chunks.bill_chunk(chunk_id=chunk_id)
    _finish(run_id)


@shared_task
def bill_due() -> None:
    """Bill every period that has closed and has no invoice, the held ones included."""
    run = runs.plan_run(
        bill_month=None, today=timezone.localdate(), now=timezone.now(), origin=BillRun.Origin.SCHEDULE
    )
    list(start_run(run))


@shared_task
def resume_runs() -> None:
    for chunk in runs.reclaim_stalled_chunks(now=timezone.now()):
        bill_chunk.delay(chunk.run_id, chunk.pk)
    for run_id in BillRun.objects.filter(finished_at=None).values_list("pk", flat=True):
        _finish(run_id)


def _finish(run_id: int) -> None:
    if runs.finish_if_done(run_id=run_id, now=timezone.now()):
        run = BillRun.objects.get(pk=run_id)
        # The command delivers by itself, so that it can show progress and wait.
        if run.send and not run.dry_run and run.origin != BillRun.Origin.COMMAND:
            deliver_waiting.delay()
