"""Handing the outbox's mail to the mail server. docs/reference/statements.md lists the outcomes."""

import logging
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, timedelta

from django.conf import settings
from django.core.mail import EmailMultiAlternatives
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import F
from django.utils import timezone

from billing.contracts.links import Link
from billing.statements.mail.enclosures import enclosures_of
from billing.statements.mail.failures import Failure, failure_to_connect, failure_to_send
from billing.statements.mail.letters import INVITATION_KEY, LINK_TO_COME
from billing.statements.mail.outdated import withdraw_outdated
from billing.statements.mail.routing import FOR_PAPER, follow_delivery
from billing.statements.mail.server import WAIT_FOR_VERDICT, WAIT_TO_SEND, mail_connection, quoted
from billing.statements.models import Mail, MailQuerySet
from billing.statements.pdf.storage import statement_pdf
from common.background import LONGEST_WAIT, back_off

logger = logging.getLogger(__name__)

# Longer than all of an attempt's time-outs together, so that a slow server is not taken for a dead worker.
CLAIM_LASTS = WAIT_TO_SEND + WAIT_FOR_VERDICT + timedelta(minutes=7)
# After this a batch starts no further mail, so that the task's time limit never cuts an attempt short.
BATCH_LASTS = timedelta(minutes=5)
# About five days of hourly attempts, as is usual between mail servers.
MOST_ATTEMPTS = 120
# How long the whole outbox rests after a fault on our side.
PAUSE = timedelta(minutes=1)
# So many unexplained refusals in a batch, with no mail accepted, are taken to be about us.
MOST_UNEXPLAINED = 3
NOT_TRIED = "Not tried, after"

Clock = Callable[[], datetime]


def send_mails(*, mail_ids: Sequence[int], clock: Clock) -> None:
    """Send the due ones among these mails over one connection. Each is claimed first, so it goes once.

    A fault on our side defers the rest untried, and so every other batch until the pause is over.
    """
    mails = Mail.objects.filter(pk__in=mail_ids)
    follow_delivery(mails, clock())
    withdraw_outdated(mails.due(clock()), timezone.localdate(clock()))
    if not Mail.objects.pausing(clock()):
        with closing(_Batch(clock)) as batch:
            batch.send(mails)
    if cause := Mail.objects.pausing(clock()):
        mails.due(clock()).update(
            status=Mail.Status.DEFERRED,
            in_doubt=Mail.DOUBT_SO_FAR,
            next_attempt_at=cause.next_attempt_at,
            error=f"{NOT_TRIED} {cause.error}"[:300],
        )


class _Batch:
    """Mail that shares a connection, and what the server has shown of itself so far."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._connection: BaseEmailBackend | None = None
        self._any_accepted = False
        self._unexplained = 0

    def send(self, mails: MailQuerySet) -> None:
        began = self._clock()
        for mail_id in list(mails.due(began).in_turn().values_list("pk", flat=True)):
            if self._clock() - began > BATCH_LASTS:
                return
            if (mail := _claim(mail_id, self._clock())) and (failure := self._attempt(mail)):
                failure = _reconsider(failure, mail)
                pauses = self._is_ours(failure)
                _record_failure(mail, failure, self._clock(), pauses=pauses)
                if pauses:
                    return

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(OSError):
                connection.close()

    def _attempt(self, mail: Mail) -> Failure | None:
        is_reused = self._connection is not None
        try:
            self._connection = self._connection or mail_connection()
            self._connection.open()
        except Exception as error:
            failure: Failure | None = failure_to_connect(error)
        else:
            failure = self._hand_over(mail, self._connection)
        if failure:
            self.close()
            # Some servers take only so many mails on one connection.
            if is_reused and failure.fault == Mail.Fault.SERVER and not failure.in_doubt:
                return self._attempt(mail)
        return failure

    def _hand_over(self, mail: Mail, connection: BaseEmailBackend) -> Failure | None:
        try:
            message = _message(mail)
        except Exception as error:
            return Failure(error)
        # Connecting and rendering take time, in which the invoice may have been cancelled.
        if Mail.objects.filter(pk=mail.pk, status=Mail.Status.WITHDRAWN).exists():
            return None
        try:
            if not connection.send_messages([message]):
                raise ValueError("The customer has no e-mail address.")
        except Exception as error:
            return failure_to_send(error)
        Mail.objects.filter(pk=mail.pk).update(
            status=Mail.Status.SENT, next_attempt_at=None, recipient=mail.customer.email, error=""
        )
        logger.info("Sent %s", mail.key)
        if not self._any_accepted:
            self._any_accepted = True
            Mail.objects.exclude(fault="").update(fault="")
        return None

    def _is_ours(self, failure: Failure) -> bool:
        if failure.fault != Mail.Fault.POLICY:
            return failure.fault is not None
        self._unexplained += 1
        return self._unexplained >= MOST_UNEXPLAINED and not self._any_accepted


def _claim(mail_id: int, now: datetime) -> Mail | None:
    claimed = (
        Mail.objects.due(now)
        .filter(~FOR_PAPER, pk=mail_id)
        .update(
            status=Mail.Status.SENDING,
            in_doubt=Mail.DOUBT_SO_FAR,
            attempts=F("attempts") + 1,
            attempted_at=now,
            next_attempt_at=now + CLAIM_LASTS,
            fault="",
        )
    )
    return Mail.objects.select_related("customer", "invoice").get(pk=mail_id) if claimed else None


def _message(mail: Mail) -> EmailMultiAlternatives:
    # The bare address: a customer's name never enters a header.
    message = EmailMultiAlternatives(
        mail.subject,
        _text(mail),
        settings.DEFAULT_FROM_EMAIL,
        [quoted(mail.customer.email)],
        headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
    )
    if mail.html:
        message.attach_alternative(mail.html, "text/html")
    if mail.invoice and mail.customer.attach_pdf:
        message.attach(f"{mail.invoice.number}.pdf", statement_pdf(mail.invoice), "application/pdf")
    for name, pdf in enclosures_of(mail).items():
        message.attach(name, pdf, "application/pdf")
    return message


def _text(mail: Mail) -> str:
    if mail.key.startswith(INVITATION_KEY) and mail.customer.user:
        return mail.text.replace(LINK_TO_COME, Link.INVITATION.url(mail.customer.user))
    return mail.text


def _reconsider(failure: Failure, mail: Mail) -> Failure:
    """Judge a failure again in the light of the mail's earlier attempts."""
    if failure.fault and failure.in_doubt and mail.in_doubt:
        # The customer may have two copies by now. Whether to risk a third is for staff to decide.
        unanswered = TimeoutError("No answer to this mail, twice. It may have arrived.")
        return replace(failure, error=unanswered, fault=None, permanent=True)
    if failure.ambiguous and mail.refused_at:
        accepted_since = Mail.objects.filter(status=Mail.Status.SENT, attempted_at__gt=mail.refused_at)
        if accepted_since.exists():
            return replace(failure, fault=None, permanent=failure.fault == Mail.Fault.POLICY)
    return failure


def _record_failure(mail: Mail, failure: Failure, now: datetime, *, pauses: bool) -> None:
    """Defer the mail or give it up. An attempt counts only if the fault was the mail's own."""
    is_own = failure.fault is None
    give_up = is_own and (failure.permanent or mail.attempts >= MOST_ATTEMPTS)
    refused_at = mail.refused_at or (now if failure.ambiguous else None)
    if is_own:
        wait = back_off(mail.attempts)
    elif refused_at and not pauses:
        # Waiting as long again as it has been refused is a back-off that needs no count.
        wait = min(max(now - refused_at, PAUSE), LONGEST_WAIT)
    else:
        wait = PAUSE
    # If the claim ran out and another worker has the mail now, its outcome is the one that counts.
    Mail.objects.filter(pk=mail.pk, status=Mail.Status.SENDING, attempted_at=mail.attempted_at).update(
        status=Mail.Status.FAILED if give_up else Mail.Status.DEFERRED,
        next_attempt_at=None if give_up else now + wait,
        attempts=mail.attempts if is_own else mail.attempts - 1,
        error=str(failure),
        fault=failure.fault if pauses else "",
        refused_at=refused_at,
        in_doubt=mail.in_doubt or failure.in_doubt,
    )
    outcome = "Gave up on" if give_up else f"Paused the outbox ({failure.fault}) at" if pauses else "Deferred"
    logger.warning("%s %s: %s", outcome, mail.key, type(failure.error).__name__)
