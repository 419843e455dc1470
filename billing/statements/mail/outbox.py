"""How the rest of the project sends mail to customers."""

from collections.abc import Iterable
from datetime import datetime

from django.db import transaction

from billing.statements import tasks
from billing.statements.mail.letters import Letter
from billing.statements.mail.routing import follow_delivery
from billing.statements.models import Mail, MailQuerySet
from common.db import batches


def queue_mail(*, letters: Iterable[Letter], now: datetime) -> None:
    """Queue one letter or many, to go once the transaction commits. A key seen before is left alone."""
    for batch in batches(letters):
        mails = [letter.unsaved_mail(now) for letter in batch]
        Mail.objects.bulk_create(mails, batch_size=500, ignore_conflicts=True)
    _send_after_commit()


def retry_mail(*, mails: MailQuerySet, now: datetime) -> int:
    """Give the failed and deferred ones among these a fresh start, and return how many there were."""
    count = mails.in_trouble().start_afresh(now)
    Mail.objects.end_pause(now)
    _send_after_commit()
    return count


def reroute_mail(*, now: datetime) -> None:
    """Have unsent letters follow a change in how customers are reached, without waiting for a sweep."""
    if follow_delivery(Mail.objects.all(), now):
        _send_after_commit()


def _send_after_commit() -> None:
    # Robust, because with the broker down the mail is still safe: the sweeper will find it.
    transaction.on_commit(lambda: tasks.send_waiting.delay(), robust=True)
