"""Mail a sent notice to each customer once. Every step can safely be repeated."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from django.db import transaction
from django.utils import translation

from billing.contracts.models import Contract, Customer
from billing.notices.audience import not_yet_told
from billing.notices.models import Notice, Recipient
from billing.notices.price_effects import price_effects, word_effects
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
    head, key, path = Letterhead(), f"notice:{notice.pk}", f"/notices/{notice.pk}/"
    bodies = _bodies_with_effects(notice, customer_ids)
    letters = [
        head.write(
            f"{key}:{each.pk}",
            each,
            title=notice.title_ja,
            body=bodies.get(each.pk, notice.body_ja),
            path=path,
        )
        for each in customers
    ]
    queue_mail(letters=letters, now=now)


def _bodies_with_effects(notice: Notice, customer_ids: Sequence[int]) -> dict[int, str]:
    """The notice's text for each customer whose latest bill can be priced on the change that it announces."""
    effects = defaultdict(list)
    for effect in price_effects(notice, Contract.objects.filter(customer__in=customer_ids), bills=1):
        effects[effect.contract.customer_id].append(effect)
    with translation.override("ja"):
        return {customer: f"{notice.body_ja}\n\n{word_effects(own)}" for customer, own in effects.items()}


def complete_if_done(*, notice: Notice, today: date) -> None:
    """Close a notice that everyone has. It stays open for new customers until it takes effect."""
    if today >= notice.effective_on and not not_yet_told(notice).exists():
        Notice.objects.filter(pk=notice.pk).update(is_complete=True)
