from collections.abc import Iterable

from celery import shared_task
from django.db import transaction
from django.utils import timezone

from billing.contracts.batches import batches
from billing.invoicing.models import Invoice
from billing.receivables import points, reminders


def grant_after_commit(invoices: Iterable[Invoice]) -> None:
    """These are paid in full. With the broker down nothing is lost: the sweeper finds them."""
    ids = [invoice.pk for invoice in invoices if invoice.bill.yen_per_point]
    if ids:
        transaction.on_commit(lambda: grant_points.delay(ids), robust=True)


@shared_task
def grant_points(invoice_ids: list[int]) -> None:
    points.grant_points(invoice_ids=invoice_ids, today=timezone.localdate())


@shared_task
def remind_overdue() -> None:
    reminders.send_due_reminders(now=timezone.now())


@shared_task
def grant_earned_points() -> None:
    """The sweeper."""
    ids = list(points.earned().values_list("invoice", flat=True))
    for batch in batches(ids, points.GRANTS_AT_ONCE):
        grant_points.delay(batch)
