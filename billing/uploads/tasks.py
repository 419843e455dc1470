"""Celery tasks that preview, import and clear away uploads."""

from collections.abc import Iterable, Iterator

from celery import shared_task
from django.utils import timezone

from billing.uploads import processing


def start_uploads(upload_ids: Iterable[int]) -> Iterator[None]:
    for upload_id in upload_ids:
        process_upload.delay(upload_id)
        yield


def start_sweep() -> Iterator[None]:
    sweep_uploads.delay()
    yield


@shared_task(name="billing.uploads.tasks.process_upload")
def process_upload(upload_id: int) -> None:
    if processing.process(upload_id=upload_id, now=timezone.now()):
        process_upload.delay(upload_id)


@shared_task(name="billing.uploads.tasks.sweep_uploads")
def sweep_uploads() -> None:
    list(start_uploads(processing.reclaim_lost(now=timezone.now())))
    processing.remove_old_data(now=timezone.now())
