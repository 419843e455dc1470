"""Inviting customers to set their first password. The link is made only as the mail leaves the outbox."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Min, QuerySet
from django.template.loader import render_to_string
from django.utils import translation

from billing.contracts.links import Link
from billing.contracts.models import Customer, Invitation
from billing.invoicing.models import Issuer
from billing.statements import tasks
from billing.statements.mail.letters import INVITATION_KEY, LINK_TO_COME, Letter
from billing.statements.models import Mail
from billing.statements.pdf.document import LANGUAGE
from common.background import in_background
from common.db import batches
from common.errors import Refusal

MINUTES_BETWEEN = 10


def can_be_invited(user: User) -> bool:
    return user.is_active and not user.has_usable_password()


def uninvited() -> QuerySet[User]:
    """Customers' logins that have no password, and have never been invited or used."""
    return User.objects.filter(
        pk__in=Customer.objects.values("user"),
        is_active=True,
        password__startswith=UNUSABLE_PASSWORD_PREFIX,
        last_login=None,
        invitation=None,
    )


@transaction.atomic
def invite(*, customer: Customer, now: datetime) -> None:
    """Queue an invitation to one customer, who may have been invited before."""
    if customer.user_id is None:
        raise Refusal("Customer {code} has no e-mail address to invite.", code=customer.code)
    user = User.objects.select_for_update().get(pk=customer.user_id)
    if not can_be_invited(user):
        raise Refusal("{email} already has a password, or is suspended.", email=user.email)
    if Invitation.objects.filter(user=user, invited_at__gt=now - timedelta(minutes=MINUTES_BETWEEN)).exists():
        raise Refusal(
            "{email} was invited less than {minutes} minutes ago.", email=user.email, minutes=MINUTES_BETWEEN
        )
    _queue([(user.pk, customer.pk)], now)


@transaction.atomic
def invite_everyone(*, now: datetime) -> int:
    """Queue one mail for each `uninvited` login, however many customers share it, and return how many."""
    logins = list(Customer.objects.filter(user__in=uninvited()).values_list("user").annotate(Min("pk")))
    _queue(logins, now)
    return len(logins)


def _queue(logins: Sequence[tuple[int, int]], now: datetime) -> None:
    context = {
        "issuer": Issuer.objects.first(),
        "link": LINK_TO_COME,
        "days": Link.INVITATION.lasts.days,
        "site": settings.SITE_URL,
    }
    with translation.override(LANGUAGE):
        subject = render_to_string("mail/invitation_subject.txt", context)
        text = render_to_string("mail/invitation.txt", context)
    for batch in batches(logins):
        letters = (
            Letter(key=f"{INVITATION_KEY}{user}:{now:%Y%m%d%H%M}", customer_id=pk, subject=subject, text=text)
            for user, pk in batch
        )
        Mail.objects.bulk_create([letter.unsaved_mail(now) for letter in letters], ignore_conflicts=True)
        Invitation.objects.bulk_create(
            [Invitation(user_id=user, invited_at=now) for user, _ in batch],
            update_conflicts=True,
            unique_fields=["user"],
            update_fields=["invited_at"],
        )
    in_background(lambda: _start_sending(now))


def _start_sending(now: datetime) -> Iterator[None]:
    waiting = Mail.objects.due(now).filter(key__startswith=INVITATION_KEY)
    for mail_ids in batches(list(waiting.values_list("pk", flat=True))):
        tasks.send_mails.delay(list(mail_ids))
        yield
