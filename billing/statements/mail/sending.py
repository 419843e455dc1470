"""Handing the outbox's mail to the mail server."""

import logging
import smtplib
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import F

from billing.contracts.links import Link
from billing.statements.mail.letters import INVITATION_KEY, LINK_TO_COME
from billing.statements.models import Mail
from billing.statements.pdf.storage import statement_pdf
from common.background import back_off, describe

logger = logging.getLogger(__name__)

# Several times EMAIL_TIMEOUT, so that a slow server is not taken for a dead worker.
CLAIM_LASTS = timedelta(minutes=3)
# About five days of hourly attempts, as is usual between mail servers.
MOST_ATTEMPTS = 120


def send_mails(*, mail_ids: Sequence[int], clock: Callable[[], datetime]) -> None:
    """Send the due ones among these mails over one connection. Each is claimed first, so it goes once."""
    connection = get_connection()
    unreachable: Exception | None = None
    try:
        for mail_id in (
            Mail.objects.due(clock()).filter(pk__in=mail_ids).order_by("pk").values_list("pk", flat=True)
        ):
            if mail := _claim(mail_id, clock()):
                # One failure to connect answers for the whole batch: each could take the full timeout.
                unreachable = unreachable or _connect(connection)
                if unreachable:
                    _record_failure(mail, unreachable, clock(), permanent=False)
                else:
                    _send(mail, connection, clock)
    finally:
        _disconnect(connection)


def _claim(mail_id: int, now: datetime) -> Mail | None:
    claimed = (
        Mail.objects.due(now)
        .filter(pk=mail_id)
        .update(
            status=Mail.Status.SENDING,
            in_doubt=Mail.DOUBT_SO_FAR,
            attempts=F("attempts") + 1,
            attempted_at=now,
            next_attempt_at=now + CLAIM_LASTS,
        )
    )
    return Mail.objects.select_related("customer", "invoice").get(pk=mail_id) if claimed else None


def _connect(connection: BaseEmailBackend) -> Exception | None:
    try:
        connection.open()
    except OSError as error:
        return error
    return None


def _disconnect(connection: BaseEmailBackend) -> None:
    with suppress(OSError):
        connection.close()


def _send(mail: Mail, connection: BaseEmailBackend, clock: Callable[[], datetime]) -> None:
    try:
        message = _message(mail)
    except Exception as error:
        _record_failure(mail, error, clock(), permanent=False)
        return
    # Connecting and rendering take time, in which the invoice may have been cancelled.
    if Mail.objects.filter(pk=mail.pk, status=Mail.Status.WITHDRAWN).exists():
        return
    try:
        if not connection.send_messages([message]):
            raise ValueError("The customer has no e-mail address.")
    except Exception as error:
        _record_failure(mail, error, clock(), permanent=_is_permanent(error), in_doubt=not _is_refusal(error))
        _disconnect(connection)
    else:
        Mail.objects.filter(pk=mail.pk).update(
            status=Mail.Status.SENT, next_attempt_at=None, recipient=mail.customer.email, error=""
        )
        logger.info("Sent %s", mail.key)


def _message(mail: Mail) -> EmailMultiAlternatives:
    # The bare address: a customer's name never enters a header.
    message = EmailMultiAlternatives(
        mail.subject,
        _text(mail),
        settings.DEFAULT_FROM_EMAIL,
        [mail.customer.email],
        headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
    )
    if mail.html:
        message.attach_alternative(mail.html, "text/html")
    if mail.invoice and mail.customer.attach_pdf:
        message.attach(f"{mail.invoice.number}.pdf", statement_pdf(mail.invoice), "application/pdf")
    return message


def _text(mail: Mail) -> str:
    if mail.key.startswith(INVITATION_KEY):
        return mail.text.replace(LINK_TO_COME, Link.INVITATION.url(mail.customer.user))
    return mail.text


def _is_permanent(error: Exception) -> bool:
    """Whether this one message can never go. A refused login or sender is ours to mend, so it is retried."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 500 for code, _ in error.recipients.values())
    if isinstance(error, smtplib.SMTPDataError):
        return error.smtp_code >= 500
    return isinstance(error, ValueError)


def _is_refusal(error: Exception) -> bool:
    """Whether the message surely did not go. A connection that breaks leaves that open."""
    return isinstance(error, smtplib.SMTPResponseException | smtplib.SMTPRecipientsRefused | ValueError)


def _record_failure(
    mail: Mail, error: Exception, now: datetime, *, permanent: bool, in_doubt: bool = False
) -> None:
    give_up = permanent or mail.attempts >= MOST_ATTEMPTS
    # If the claim ran out and another worker has the mail now, its outcome is the one that counts.
    Mail.objects.filter(pk=mail.pk, status=Mail.Status.SENDING, attempts=mail.attempts).update(
        status=Mail.Status.FAILED if give_up else Mail.Status.DEFERRED,
        next_attempt_at=None if give_up else now + back_off(mail.attempts),
        error=describe(error),
        in_doubt=mail.in_doubt or in_doubt,
    )
    logger.warning("%s %s: %s", "Gave up on" if give_up else "Deferred", mail.key, type(error).__name__)
