"""Celery tasks that mail notices."""

from celery import shared_task
from django.utils import timezone

from billing.notices import mailing
from billing.notices.models import Notice


@shared_task(name="billing.notices.tasks.sweep_notices")
def sweep_notices() -> None:
    """Resume every open notice, for customers who have joined since or whose task was lost."""
    for pk in list(
        Notice.objects.filter(is_complete=False).exclude(sent_on=None).values_list("pk", flat=True)
    ):
        fan_out.delay(pk)


@shared_task(name="billing.notices.tasks.fan_out")
def fan_out(notice_id: int) -> None:
    """Queue a task for each chunk of customers who still lack the notice."""
    notice = Notice.objects.get(pk=notice_id)
    for customer_ids in mailing.chunks_to_tell(notice):
        tell_customers.delay(notice_id, customer_ids)
    mailing.complete_if_done(notice=notice, today=timezone.localdate())


@shared_task(name="billing.notices.tasks.tell_customers")
def tell_customers(notice_id: int, customer_ids: list[int]) -> None:
    mailing.tell_customers(notice_id=notice_id, customer_ids=customer_ids, now=timezone.now())
