"""Mail to customers about paying: reminders, and notice that an invoice is open again."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet
from django.utils import timezone, translation

from billing.invoicing.models import Invoice
from billing.receivables.debits.dates import debitable
from billing.receivables.models import Debit, Receivable, paid_at_shop
from billing.receivables.models.debits import debits_of
from billing.receivables.status import (
    PaymentSummary,
    is_overdue,
    overdue,
    payment_summary,
    with_payment_status,
)
from billing.statements.mail.letters import Letter, Letterhead
from billing.statements.mail.outbox import queue_mail
from billing.statements.models import Mail
from common.errors import Refusal

REMINDERS_AT_ONCE = 500
WAS_BILLED = Q(invoice__statement__mail__status__in=Mail.DELIVERED) | Q(invoice__kind=Invoice.Kind.OPENING)
_REMINDER_KEY = re.compile(r"reminder:.+:(\d{4}-\d\d-\d\d)")
# Each gives the `customer` of those who get no reminder on a day. `billing.arrears` adds promises to pay.
PAUSES: list[Callable[[date], QuerySet[Any]]] = []


def remindable(today: date) -> QuerySet[Receivable]:
    """Overdue receivables whose statement was mailed or printed, by us or by a former system."""
    return overdue(today).filter(WAS_BILLED)


def send_due_reminders(*, now: datetime) -> int:
    """Queue the one automatic reminder of each invoice that is due for it, and return how many."""
    if not settings.REMINDER_AFTER_DAYS:
        return 0
    today = timezone.localdate(now)
    due = remindable(today).filter(
        reminded_on=None, due_on__lte=today - timedelta(settings.REMINDER_AFTER_DAYS)
    )
    for paused in PAUSES:
        due = due.exclude(invoice__customer__in=paused(today))
    # A customer is not chased because we are late with their first debit.
    answered = debits_of().filter(status__in=Debit.ANSWERED).exclude(result=Debit.Result.STOPPED_BY_CONSIGNOR)
    due = with_payment_status(due.exclude(Exists(debitable().filter(~Exists(answered), pk=OuterRef("pk")))))
    count = 0
    while batch := list(due.select_related("invoice__customer").order_by("pk")[:REMINDERS_AT_ONCE]):
        _remind(batch, now)
        count += len(batch)
    return count


def send_reminder(*, receivable: Receivable, now: datetime) -> None:
    """Queue a reminder at staff's request, at most one a day."""
    today = timezone.localdate(now)
    current = with_payment_status(remindable(today)).filter(pk=receivable.pk).first()
    if current is None:
        raise Refusal(
            "A reminder needs an overdue invoice whose statement was sent, with no debit under way."
        )
    if any(paused(today).filter(customer=current.invoice.customer_id).exists() for paused in PAUSES):
        raise Refusal("The customer has promised to pay by a day that has not passed.")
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
    writer = LetterWriter("お支払いのご確認のお願い", "mail/reminder_body.txt")
    for each in receivables:
        yield writer.write(f"reminder:{each.invoice.number}:{today}", each, payment_summary(each, today))


def outdated_demands(mails: Sequence[Mail], today: date) -> list[int]:
    """Name the unsent letters that ask for what is no longer owed, and reminders that are no longer due.

    A reminder among them counts as not sent.
    """
    named = Receivable.objects.filter(pk__in={pk for mail in mails for pk in mail.yen_demanded()})
    owed = set(named.filter(~paid_at_shop()).values_list("pk", "outstanding"))
    late = set(named.filter(is_overdue(today)).values_list("pk", "outstanding"))
    paused = {row["customer"] for pause in PAUSES for row in pause(today)}

    def stands(mail: Mail) -> bool:
        if _REMINDER_KEY.fullmatch(mail.key):
            return mail.customer_id not in paused and mail.yen_demanded().items() <= late
        return mail.yen_demanded().items() <= owed

    outdated = [mail for mail in mails if not stands(mail)]
    for mail in outdated:
        if reminder := _REMINDER_KEY.fullmatch(mail.key):
            named.filter(pk__in=mail.yen_demanded(), reminded_on=reminder[1]).update(reminded_on=None)
            # This frees its key for a reminder of the right amount on the same day.
            Mail.objects.filter(pk=mail.pk).update(key=f"{mail.key}:{mail.pk}")
    return [mail.pk for mail in outdated]


def tell_of_reopened(*, invoice_ids: Sequence[int], today: date) -> None:
    """Mail the customers who now owe more on one of these invoices than its statement asked for."""
    if not invoice_ids:
        return
    rows = with_payment_status(Receivable.objects.select_related("invoice__customer")).filter(
        pk__in=invoice_ids
    )
    untold = [
        row
        for row in rows.annotate(last_entry=Max("invoice__ledger"))
        if row.invoice.status != Invoice.Status.ISSUED or row.outstanding > max(row.invoice.left_at_issue, 0)
    ]
    with translation.override("ja"):
        writer = LetterWriter("未払い金額の変更のお知らせ", "mail/reopened_body.txt")
        letters = [
            writer.write(f"reminder:{row.invoice.number}:{row.last_entry}", row, payment_summary(row, today))
            for row in untold
        ]
    if letters:
        queue_mail(letters=letters, now=timezone.now())


class LetterWriter:
    """Writes letters of one kind, each about one invoice."""

    def __init__(self, title: str, body_template: str) -> None:
        self._head, self._title, self._body_template = Letterhead(), title, body_template

    def write(
        self,
        key: str,
        receivable: Receivable,
        summary: PaymentSummary | None,
        *,
        is_demand: bool = True,
        **details: object,
    ) -> Letter:
        """Write a letter about a receivable. A demand is withdrawn if the amount changes before it goes."""
        invoice = receivable.invoice
        context = {**details, "receivable": receivable, "summary": summary, "invoice": invoice}
        return self._head.write(
            key,
            invoice.customer,
            title=self._title,
            body=self._head.body(self._body_template, context),
            path=f"/invoices/{invoice.number}/",
            invoice=invoice,
            demands={invoice.pk: receivable.outstanding} if receivable.outstanding and is_demand else None,
        )
