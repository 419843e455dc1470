"""What people do with an upload: send it, then confirm or discard it. Callers check `may_import`."""

from datetime import datetime
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser, User
from django.core.cache import cache
from django.core.files import File
from django.db import transaction
from django.template.defaultfilters import filesizeformat
from django.utils.translation import get_language

from billing.uploads import files, tasks
from billing.uploads.importers import IMPORTERS
from billing.uploads.models import Upload
from common.background import in_background
from common.errors import Refusal, excerpt

Status = Upload.Status


def may_import(user: User | AnonymousUser, kind: str) -> bool:
    return user.has_perms(IMPORTERS[kind].permissions)


def check_size(kind: str, size: int) -> None:
    if size > (limit := IMPORTERS[kind].largest_bytes):
        raise Refusal("The file is larger than {limit}.", field="file", limit=filesizeformat(limit))


def receive_upload(
    *,
    kind: str,
    file: "File[Any]",
    user: User,
    origin: Upload.Origin,
    now: datetime,
    supply_point: str = "",
    split_supply: str = "",
    confirmed: bool = False,
) -> Upload:
    """Store the file and queue its preview. If `confirmed`, its import follows without asking.

    `supply_point` is the parsed number for usage that names none, and `split_supply` is a `SplitSupply`
    or blank. The task may already have run on return.
    """
    check_size(kind, file.size)
    upload = _described(kind, file, by=user.get_username(), now=now)
    upload.origin, upload.status, upload.sender = origin, Status.PREVIEWING, user
    upload.supply_point, upload.decided_by = supply_point, upload.sent_by if confirmed else ""
    upload.split_supply = split_supply
    upload.stored_as = files.store(file)
    upload.save()
    _queue(upload)
    return upload


def confirm_upload(*, upload: Upload, user: User, now: datetime) -> None:
    """Queue the import of a previewed file."""
    previewed = Upload.objects.filter(pk=upload.pk, status=Status.PREVIEWED)
    if not previewed.update(status=Status.IMPORTING, decided_by=user.get_username(), touched_at=now):
        raise Refusal("This file is not awaiting confirmation.")
    _queue(upload)


def discard_upload(*, upload: Upload, user: User, now: datetime) -> None:
    """Give up a file that has not been confirmed, and delete it."""
    unconfirmed = Upload.objects.filter(pk=upload.pk, status__in=[Status.PREVIEWING, Status.PREVIEWED])
    if not unconfirmed.update(status=Status.DISCARDED, decided_by=user.get_username(), finished_at=now):
        raise Refusal("This file is not awaiting confirmation.")
    transaction.on_commit(files.remove_finished, robust=True)


def record_import(*, kind: str, path: Path, by: str, now: datetime, problem_count: int = 0) -> None:
    """Record that a command has imported `path`. Call it in that transaction. The file is not kept."""
    with path.open("rb") as file:
        upload = _described(kind, File(file, path.name), by=by, now=now)
    upload.origin, upload.status = Upload.Origin.COMMAND, Status.IMPORTED
    upload.decided_by, upload.finished_at, upload.problem_count = by, now, problem_count
    upload.save()


def sweep_without_a_scheduler() -> None:
    """Start the sweep from a page, at most once a minute, where there is no broker and so no beat."""
    if settings.CELERY_TASK_ALWAYS_EAGER and cache.add("uploads:swept", True, timeout=60):
        in_background(tasks.start_sweep)


def _described(kind: str, file: "File[Any]", *, by: str, now: datetime) -> Upload:
    return Upload(
        kind=kind,
        file_name=excerpt(Path(file.name or "upload").name, 250),
        size=file.size,
        sha256=files.sha256_of(file),
        language=get_language() or settings.LANGUAGE_CODE,
        sent_by=by,
        sent_at=now,
        touched_at=now,
    )


def _queue(upload: Upload) -> None:
    in_background(lambda: tasks.start_uploads([upload.pk]))
