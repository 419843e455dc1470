"""The Celery task that sends final notices, where they go by themselves."""

from celery import shared_task
from django.utils import timezone

from billing.arrears import steps


@shared_task(name="billing.arrears.tasks.issue_final_notices")
def issue_final_notices() -> None:
    steps.send_automatic_final_notices(now=timezone.now())
