"""Celery tasks for bill runs, rechecks and verification. Their released names begin `billing.invoicing`."""

from collections.abc import Iterator

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from billing.contracts.forwarding import follow_moves
from billing.invoicing.models import BillRun, Verification
from billing.statements.tasks import deliver_waiting
from billing.workflows import flags, post_final
from billing.workflows.bill_runs import attempts, runs
from billing.workflows.verify import background
from common.db import batches

RECHECKS_AT_ONCE = 250


def start_run(run: BillRun) -> Iterator[int]:
    """Queue a planned run's chunks, yielding after each. Without a broker they are billed there and then.

    Customers who have moved get their new address first, since an invoice keeps the one that it is issued to.
    """
    if not run.dry_run:
        follow_moves(now=timezone.now())
    for chunk_id in list(run.chunks.filter(done=False).order_by("pk").values_list("pk", flat=True)):
        bill_chunk.delay(run.pk, chunk_id)
        yield chunk_id
    _finish(run.pk)


def start_due_run(run: BillRun) -> Iterator[int]:
    """Start a run of every month, then bill the charges that follow final bills."""
    yield from start_run(run)
    if not run.dry_run:
        bill_post_final_charges.delay(run.send)


@shared_task(name="billing.invoicing.tasks.bill_chunk")
def bill_chunk(run_id: int, chunk_id: int) -> None:
    for part_id in attempts.bill_or_split(chunk_id=chunk_id, now=timezone.now()):
        bill_chunk.delay(run_id, part_id)
    _finish(run_id)


@shared_task(name="billing.invoicing.tasks.start_daily_run")
def start_daily_run() -> None:
    """Start today's run if it is due. It is called every few minutes, so an outage only delays the run."""
    if runs.daily_run_is_due(timezone.now()):
        bill_due()


@shared_task(name="billing.invoicing.tasks.bill_due")
def bill_due() -> None:
    """Bill every period that has closed and has no invoice, the held ones included."""
    run = runs.plan_run(
        bill_month=None, today=timezone.localdate(), now=timezone.now(), origin=BillRun.Origin.SCHEDULE
    )
    list(start_due_run(run))


@shared_task(name="billing.invoicing.tasks.bill_leftovers")
def bill_post_final_charges(send: bool = True) -> None:
    if post_final.bill_post_final_charges(today=timezone.localdate(), send=send) and send:
        deliver_waiting.delay()


@shared_task(name="billing.invoicing.tasks.resume_runs")
def resume_runs() -> None:
    """Queue lost chunks again, and finish the runs that are done.

    Queue this with an expiry within `STALLED_AFTER`: no chunk that old can then be merely waiting.
    """
    for chunk in runs.reclaim_stalled_chunks(now=timezone.now()):
        bill_chunk.delay(chunk.run_id, chunk.pk)
    for run_id in BillRun.objects.filter(finished_at=None).values_list("pk", flat=True):
        _finish(run_id)


def start_rechecks(invoice_ids: list[int]) -> Iterator[None]:
    for batch in batches(invoice_ids, RECHECKS_AT_ONCE):
        recheck_invoices.delay(batch)
        yield


@shared_task(name="billing.invoicing.tasks.recheck_invoices")
def recheck_invoices(invoice_ids: list[int]) -> None:
    flags.recheck(invoice_ids=invoice_ids, today=timezone.localdate())


@shared_task(name="billing.invoicing.tasks.resume_rechecks")
def resume_rechecks() -> None:
    list(start_rechecks(flags.reclaim_stalled_rechecks(now=timezone.now())))


def start_verification(verification: Verification) -> Iterator[None]:
    verify.delay(verification.pk)
    yield


@shared_task(name="billing.invoicing.tasks.verify")
def verify(verification_id: int) -> None:
    """Take a verification's next step and queue the one after. Without a broker it loops instead."""
    while background.advance(verification_id=verification_id, now=timezone.now()):
        if not settings.CELERY_TASK_ALWAYS_EAGER:
            verify.delay(verification_id)
            return


@shared_task(name="billing.invoicing.tasks.resume_verifications")
def resume_verifications() -> None:
    for verification in background.stalled_verifications(timezone.now()):
        verify.delay(verification.pk)


def _finish(run_id: int) -> None:
    if runs.finish_if_done(run_id=run_id, now=timezone.now()):
        run = BillRun.objects.get(pk=run_id)
        # The command delivers by itself, so that it can show progress and wait.
        if run.send and not run.dry_run and run.origin != BillRun.Origin.COMMAND:
            deliver_waiting.delay()
