"""Delivering on request, and following it through the database until nothing is under way."""

import time
from collections.abc import Iterator
from datetime import date, datetime

from django.conf import settings
from django.db.models import Q

from billing.invoicing.models import Invoice
from billing.statements import tasks
from billing.statements.mail.routing import follow_delivery
from billing.statements.mail.sending import NOT_TRIED
from billing.statements.models import Mail, Statement

POLL_SECONDS = 0.5
REQUEUE_AFTER_IDLE_POLLS = 20
MOST_IDLE_POLLS = 600


class Delivery:
    """A delivery of one invoice's or bill month's statements or, with neither, of all statements and mail."""

    def __init__(self, *, bill_month: date | None, now: datetime, invoice: Invoice | None = None) -> None:
        scope = Q(invoice=invoice) if invoice else Q(invoice__bill_month=bill_month) if bill_month else Q()
        self._statements = Statement.objects.filter(scope)
        self._mails = Mail.objects.filter(scope)
        self._began = now

    def release(self) -> None:
        """Let unreleased statements go, and bring forward whatever is backing off."""
        self._statements.waiting().update(released=True, next_attempt_at=None, error="")
        follow_delivery(self._mails, self._began)
        deferred = self._mails.filter(status=Mail.Status.DEFERRED)
        deferred.update(status=Mail.Status.WAITING, next_attempt_at=self._began)
        Mail.objects.end_pause(self._began)

    def remaining(self) -> int:
        """How many statements and mails are still under way."""
        # A statement only ever turns into a mail, so counting in this order misses nothing.
        unrendered = self._statements.waiting().filter(released=True, error="").count()
        return unrendered + self._mails.filter(status__in=[Mail.Status.WAITING, Mail.Status.SENDING]).count()

    def run(self) -> Iterator[int]:
        """Queue the work, and yield how many remain until each has been sent or has failed."""
        patience = REQUEUE_AFTER_IDLE_POLLS
        while before := self.remaining():
            for _ in tasks.start_delivery(self._statements, self._mails):
                if settings.CELERY_TASK_ALWAYS_EAGER:
                    yield self.remaining()
            yield from self._watch(1 if settings.CELERY_TASK_ALWAYS_EAGER else patience)
            # Queueing again and again for workers that are away would only fill the broker.
            moved = self.remaining() != before
            patience = REQUEUE_AFTER_IDLE_POLLS if moved else min(2 * patience, MOST_IDLE_POLLS)

    def _watch(self, patience: int) -> Iterator[int]:
        """Poll until all is done, or until nothing has moved for so long that tasks may have been lost."""
        idle_polls, remaining = 0, self.remaining()
        while remaining and idle_polls < patience:
            time.sleep(POLL_SECONDS)
            before, remaining = remaining, self.remaining()
            idle_polls = idle_polls + 1 if remaining == before else 0
            yield remaining

    def sent(self) -> int:
        return self._mails.filter(status=Mail.Status.SENT, attempted_at__gte=self._began).count()

    def on_paper(self) -> int:
        return self._mails.on_paper().count()

    def unrendered(self) -> list[tuple[str, str]]:
        """The invoice number and error of each statement whose PDF failed."""
        return list(self._statements.in_trouble().order_by("pk").values_list("invoice__number", "error"))

    def unsent(self, status: Mail.Status) -> list[tuple[str, str]]:
        """The key and error of each mail that this delivery left deferred, or failed."""
        # Mail that is deferred by a pause has not been attempted.
        is_recent = Q(attempted_at__gte=self._began) | Q(error__startswith=NOT_TRIED)
        mails = self._mails.filter(is_recent, status=status)
        return list(mails.order_by("pk").values_list("key", "error"))
