"""Celery tasks that price previews."""

from collections.abc import Iterator

from celery import shared_task

from billing.previews import trials
from billing.previews.models import Preview, PreviewChunk


def start_preview(preview: Preview) -> Iterator[None]:
    """Queue the chunks, yielding after each."""
    for chunk_id in list(preview.chunks.filter(done=False).order_by("pk").values_list("pk", flat=True)):
        price_chunk.delay(chunk_id)
        yield


@shared_task(name="billing.previews.tasks.price_chunk")
def price_chunk(chunk_id: int) -> None:
    trials.price_chunk(chunk_id=chunk_id)


@shared_task(name="billing.previews.tasks.resume_previews")
def resume_previews() -> None:
    """Queue every unfinished chunk again. One that was only waiting its turn is still priced once."""
    for chunk_id in list(PreviewChunk.objects.filter(done=False).values_list("pk", flat=True)):
        price_chunk.delay(chunk_id)
