"""Celery tasks for reminders and points."""

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing.contracts.locking import lock_customers
from billing.invoicing.models import Invoice
from billing.receivables import points, reminders


@shared_task(name="billing.receivables.tasks.remind_overdue")
def remind_overdue() -> None:
    reminders.send_due_reminders(now=timezone.now())


# Points follow a payment in its own transaction. These two remain for messages and schedules that name them.


@shared_task(name="billing.receivables.tasks.grant_points")
def grant_points(invoice_ids: list[int]) -> None:
    invoices = Invoice.objects.filter(pk__in=invoice_ids)
    with transaction.atomic():
        lock_customers(set(invoices.values_list("customer", flat=True)))
        points.follow_payments(invoices, today=timezone.localdate())


@shared_task(name="billing.receivables.tasks.grant_earned_points")
def grant_earned_points() -> None:
    grant_points(list(points.out_of_step(Invoice.objects.all()).values_list("invoice", flat=True)))
