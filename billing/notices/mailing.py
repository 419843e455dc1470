"""Mail a sent notice to each customer once. Every step can safely be repeated."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from django.db import transaction

from billing.contracts.models import Customer
from billing.notices.audience import not_yet_told
from billing.notices.models import Notice, Recipient
from billing.statements.mail.letters import Letter, Letterhead
from billing.statements.mail.outbox import queue_mail
from common.db import batches

CHUNK_SIZE = 2000


def letters_to(customers: Iterable[Customer], *, key: str, title: str, body: str, path: str) -> list[Letter]:
    """Build each customer's mail of a notice or an answer, in Japanese, linking to `path`."""
    head = Letterhead()
    return [head.write(f"{key}:{each.pk}", each, title=title, body=body, path=path) for each in customers]


def chunks_to_tell(notice: Notice) -> list[list[int]]:
    """The ids of the customers who still lack the notice, in chunks of one task each."""
    ids = list(not_yet_told(notice).order_by("pk").values_list("pk", flat=True))
    return list(batches(ids, CHUNK_SIZE))


@transaction.atomic
def tell_customers(*, notice_id: int, customer_ids: Sequence[int], now: datetime) -> None:
    """Record these customers as recipients and queue their mail, skipping any who have it."""
    notice = Notice.objects.get(pk=notice_id)
    customers = list(
        Customer.objects.filter(pk__in=customer_ids).exclude(notices_received__notice=notice).order_by("pk")
    )
    recipients = [Recipient(notice=notice, customer=customer) for customer in customers]
    Recipient.objects.bulk_create(recipients, ignore_conflicts=True)
    letters = letters_to(
        customers,
        key=f"notice:{notice.pk}",
        title=notice.title_ja,
        body=notice.body_ja,
        path=f"/notices/{notice.pk}/",
    )
    queue_mail(letters=letters, now=now)


def complete_if_done(*, notice: Notice, today: date) -> None:
    """Close a notice that everyone has. It stays open for new customers until it takes effect."""
    if today >= notice.effective_on and not not_yet_told(notice).exists():
        Notice.objects.filter(pk=notice.pk).update(is_complete=True)
