"""Mail about an overdue invoice."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.template.loader import render_to_string
from django.utils import timezone, translation

from billing.invoicing.models import Issuer
from billing.receivables.models import Receivable
from billing.receivables.status import overdue
from billing.statements.letters import Letter
from billing.statements.models import Mail
from billing.statements.outbox import queue_mail
from common.errors import Refusal
from tariffs.samples import is_demo_database

REMINDERS_AT_ONCE = 500


def remindable(today: date) -> QuerySet[Receivable]:
    """Overdue, though the customer was sent the statement."""
    return overdue(today).filter(invoice__statement__mail__status=Mail.Status.SENT)


def send_due_reminders(*, now: datetime) -> int:
    """The one reminder that an invoice gets unasked. Returns how many were queued."""
    if not settings.REMINDER_AFTER_DAYS:
        return 0
    today = timezone.localdate(now)
    due = remindable(today).filter(
        reminded_on=None, due_on__lte=today - timedelta(settings.REMINDER_AFTER_DAYS)
    )
    count = 0
    while batch := list(due.select_related("invoice__customer").order_by("pk")[:REMINDERS_AT_ONCE]):
        _remind(batch, now)
        count += len(batch)
    return count


def send_reminder(*, receivable: Receivable, now: datetime) -> None:
    """A reminder that staff ask for: one a day at most."""
    today = timezone.localdate(now)
    current = remindable(today).filter(pk=receivable.pk).first()
    if current is None:
        raise Refusal(
            "A reminder needs an overdue invoice whose statement was sent, with no debit under way."
        )
    if current.reminded_on == today:
        raise Refusal("A reminder has already been sent today.")
    _remind([current], now)


@transaction.atomic
def _remind(receivables: Sequence[Receivable], now: datetime) -> None:
    today = timezone.localdate(now)
    Receivable.objects.filter(pk__in=[each.pk for each in receivables]).update(reminded_on=today)
    with translation.override("ja"):
        letters = list(_letters(receivables, today))
    queue_mail(letters=letters, now=now)


def _letters(receivables: Sequence[Receivable], today: date) -> Iterator[Letter]:
    issuer = Issuer.objects.first()
    is_sample = issuer is None or is_demo_database()
    for receivable in receivables:
        invoice = receivable.invoice
        context = {
            "issuer": issuer,
            "is_sample": is_sample,
            "receivable": receivable,
            "invoice": invoice,
            "customer": invoice.customer,
            "title": "お支払いのご確認のお願い",
            "link": f"{settings.SITE_URL}/invoices/{invoice.number}/",
        }
        # Stripping leaves a plain string, which the HTML part then escapes.
        context["body"] = render_to_string("mail/reminder_body.txt", context).strip()
        yield Letter(
            key=f"reminder:{invoice.number}:{today}",
            customer_id=invoice.customer_id,
            subject=render_to_string("mail/reminder_subject.txt", context),
            text=render_to_string("mail/notice.txt", context),
            html=render_to_string("mail/notice.html", context),
        )
