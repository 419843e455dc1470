"""Celery tasks that render statements and send mail."""

from collections.abc import Iterator
from typing import Any

from celery import shared_task
from celery.signals import worker_process_shutdown
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.statements import preparing
from billing.statements.mail import sending
from billing.statements.mail.routing import follow_delivery
from billing.statements.models import Mail, MailQuerySet, Statement, StatementQuerySet
from billing.statements.pdf import typesetting
from common.db import batches

BATCH_SIZE = 20
# A sweep queues only the first in line, so that a backlog of hours does not fill the broker with repeats.
MOST_IN_A_SWEEP = 20_000


def start_delivery(statements: StatementQuerySet, mails: MailQuerySet) -> Iterator[None]:
    """Queue what is due among these, yielding after each batch. Without a broker it is done on the spot."""
    follow_delivery(mails, timezone.now())
    for mail_ids in _batches(mails.due(timezone.now()).in_turn()):
        send_mails.delay(mail_ids)
        yield
    for statement_ids in _batches(statements.due(timezone.now()).order_by("pk")):
        render_statements.delay(statement_ids)
        yield


def deliver_on_commit() -> None:
    """Queue `deliver_waiting` once the transaction commits. If that fails, the next sweep delivers."""
    transaction.on_commit(lambda: deliver_waiting.delay(), robust=True)


@shared_task(name="billing.statements.tasks.deliver_waiting")
def deliver_waiting() -> None:
    """Queue whatever is released and due, be it new, backed off, or lost with a worker or broker."""
    list(start_delivery(Statement.objects.all(), Mail.objects.all()))


@shared_task(name="billing.statements.tasks.render_waiting")
def render_waiting() -> None:
    list(start_delivery(Statement.objects.all(), Mail.objects.none()))


@shared_task(name="billing.statements.tasks.render_statements")
def render_statements(statement_ids: list[int]) -> None:
    if mail_ids := preparing.prepare_statements(statement_ids=statement_ids, clock=timezone.now):
        send_mails.delay(mail_ids)


@shared_task(name="billing.statements.tasks.send_waiting")
def send_waiting() -> None:
    list(start_delivery(Statement.objects.none(), Mail.objects.all()))


@shared_task(name="billing.statements.tasks.send_mails")
def send_mails(mail_ids: list[int]) -> None:
    sending.send_mails(mail_ids=mail_ids, clock=timezone.now)


@worker_process_shutdown.connect
def _release_fonts(**kwargs: Any) -> None:
    # A recycled worker process leaves without running `atexit`.
    typesetting.release_fonts()


def _batches(rows: QuerySet[Any]) -> list[list[int]]:
    ids = list(rows.values_list("pk", flat=True)[:MOST_IN_A_SWEEP])
    return list(batches(ids, BATCH_SIZE))
