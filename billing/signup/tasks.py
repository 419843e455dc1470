"""The Celery task that clears away applications that came to nothing."""

from celery import shared_task
from django.utils import timezone

from billing.signup.applications import forget_closed, forget_unverified, lapsed


@shared_task(name="billing.signup.tasks.forget_lapsed")
def forget_lapsed() -> None:
    forget_unverified(lapsed(timezone.now()))
    forget_closed(timezone.now())
