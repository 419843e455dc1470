"""Celery tasks that make print batches."""

from collections.abc import Iterator

from celery import shared_task
from django.utils import timezone

from billing.printing import making


def start_printing() -> Iterator[None]:
    """Queue each batch that nobody is making, yielding after each. Without a broker it is made at once."""
    for batch_id in list(making.unattended(timezone.now()).order_by("pk").values_list("pk", flat=True)):
        render_batch.delay(batch_id)
        yield


@shared_task(name="billing.printing.tasks.render_batch")
def render_batch(batch_id: int) -> None:
    making.make_batch(batch_id=batch_id, clock=timezone.now)


@shared_task(name="billing.printing.tasks.render_unattended")
def render_unattended() -> None:
    list(start_printing())
