"""The Celery task that clears away applications nobody verified."""

from celery import shared_task
from django.utils import timezone

from billing.signup.applications import forget_unverified, lapsed


@shared_task(name="billing.signup.tasks.forget_lapsed")
def forget_lapsed() -> None:
    forget_unverified(lapsed(timezone.now()))
