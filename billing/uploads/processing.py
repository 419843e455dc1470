"""The background work on an upload: its preview, its import, and finding work that was lost."""

import logging
import time
from contextlib import nullcontext
from datetime import datetime, timedelta

from django.core.cache import cache
from django.db import transaction
from django.db.models import F
from django.utils import timezone, translation

from billing.uploads import files
from billing.uploads.importers import IMPORTERS, Job, Outcome
from billing.uploads.models import Upload, UploadProblem
from common.errors import Refusal
from common.tables import BadFile, Problems

LOST_AFTER = timedelta(minutes=10)
MOST_TRIES = 3
UNCONFIRMED_KEPT = timedelta(days=7)
PROBLEMS_KEPT = timedelta(days=30)

Status = Upload.Status
logger = logging.getLogger(__name__)


class _Overtaken(Exception):
    """The upload was discarded meanwhile, or another try has taken over."""


class _Pulse:
    """Records progress, which shows that the worker is alive, in the cache, where no transaction hides it."""

    def __init__(self, upload: Upload) -> None:
        self.key, self.done, self.due = _pulse_key(upload), 0, 0.0

    def __call__(self, count: int) -> None:
        self.done += count
        if time.monotonic() >= self.due:
            self.due = time.monotonic() + 1
            try:
                cache.set(self.key, self.done, LOST_AFTER.total_seconds())
            except Exception:  # Whatever the cache raises, the import can do without it.
                logger.warning("Progress could not be recorded for %s", self.key)


def progress_of(upload: Upload) -> int | None:
    """How many values or rows the running task has dealt with; None if none is heard from."""
    done: int | None = cache.get(_pulse_key(upload))
    return done


def process(*, upload_id: int, now: datetime) -> bool:
    """Preview or import, whichever the upload waits for. Says whether its import is now due."""
    waiting = Upload.objects.filter(pk=upload_id, status__in=Upload.WORKING, claimed=False)
    with transaction.atomic():
        if not waiting.update(claimed=True, tries=F("tries") + 1, touched_at=now):
            return False
        upload = Upload.objects.get(pk=upload_id)
    try:
        with translation.override(upload.language):
            status = _run(upload, now)
    except _Overtaken:
        return False
    files.remove_finished()
    return status == Status.IMPORTING


def reclaim_lost(*, now: datetime) -> list[int]:
    """Release uploads whose task was lost, and return their ids. After `MOST_TRIES` one fails instead."""
    lost = []
    for upload in Upload.objects.filter(status__in=Upload.WORKING, touched_at__lt=now - LOST_AFTER):
        if upload.claimed and progress_of(upload) is not None:
            continue
        same = Upload.objects.filter(pk=upload.pk, status=upload.status, touched_at=upload.touched_at)
        if upload.tries >= MOST_TRIES:
            same.update(status=Status.FAILED, finished_at=now)
        elif same.update(claimed=False, touched_at=now):
            lost.append(upload.pk)
    return lost


def remove_old_data(*, now: datetime) -> None:
    """Expire unconfirmed uploads, and delete finished files and old problems."""
    unconfirmed = Upload.objects.filter(status=Status.PREVIEWED, sent_at__lt=now - UNCONFIRMED_KEPT)
    unconfirmed.update(status=Status.EXPIRED, finished_at=now)
    files.remove_finished()
    files.remove_orphans(now=now)
    # Problems quote the file's cells, which may be personal data.
    UploadProblem.objects.filter(upload__finished_at__lt=now - PROBLEMS_KEPT).delete()


def _run(upload: Upload, now: datetime) -> Status:
    dry_run = upload.status == Status.PREVIEWING
    after_preview = Status.IMPORTING if upload.decided_by else Status.PREVIEWED
    try:
        with (
            Problems(upload.file_name).blaming_the_file(),
            files.local_path(upload) as path,
            # An import and its record are committed together, so a crash leaves neither.
            nullcontext() if dry_run else transaction.atomic(),
        ):
            outcome = IMPORTERS[upload.kind].run(Job(upload, path, now, dry_run, _Pulse(upload)))
            return _record(upload, after_preview if dry_run else Status.IMPORTED, outcome)
    except BadFile as refused:
        return _record(upload, Status.REFUSED, Outcome({}, {UploadProblem.Effect.ERROR: refused.problems}))


@transaction.atomic
def _record(upload: Upload, status: Status, outcome: Outcome) -> Status:
    now = timezone.now()
    counted = (found for effect, found in outcome.problems.items() if effect != UploadProblem.Effect.NOTICE)
    if not Upload.objects.filter(pk=upload.pk, status=upload.status, tries=upload.tries).update(
        status=status,
        summary=outcome.summary,
        problem_count=sum(found.count for found in counted),
        claimed=False,
        tries=0,
        touched_at=now,
        finished_at=None if status in Upload.OPEN else now,
    ):
        raise _Overtaken
    upload.problems.all().delete()
    UploadProblem.objects.bulk_create(
        (
            _stored(upload, effect, problem.cause, problem.row, problem.column)
            for effect, found in outcome.problems.items()
            for problem in found
        ),
        batch_size=1000,
    )
    return status


def _stored(upload: Upload, effect: str, cause: Refusal, row: int | None, column: str) -> UploadProblem:
    params = cause.storable_params()
    return UploadProblem(
        upload=upload, effect=effect, row=row, column=column, template=cause.template, params=params
    )


def _pulse_key(upload: Upload) -> str:
    return f"upload:{upload.pk}:{upload.status}:{upload.tries}"
