"""Mail about a login or an application, which goes to an address and so cannot use customers' outbox.

A task is queued whether or not the address is known, and makes its own link, so the broker holds no secret.
Expired sessions are swept here too.
"""

import logging
from typing import Any

from celery import Task, shared_task
from django.conf import settings
from django.core.management import call_command
from django.utils import translation

from billing.statements.mail.failures import failure_to_send
from common.background import back_off, fire_and_forget
from common.errors import Refusal
from portal.accounts import mail

logger = logging.getLogger(__name__)


def mail_later(occasion: str, **details: Any) -> None:
    """Queue a mail in the visitor's language. `occasion` is a key of `mail.OCCASIONS`."""
    language = translation.get_language() or settings.LANGUAGE_CODE
    fire_and_forget(lambda: send_account_mail.delay(occasion, language, details))


@shared_task(name="portal.tasks.send_account_mail", bind=True, max_retries=6)
def send_account_mail(task: "Task[Any, Any]", occasion: str, language: str, details: dict[str, Any]) -> None:
    try:
        with translation.override(language):
            mail.OCCASIONS[occasion](**details)
    except (OSError, Refusal) as error:
        failure = failure_to_send(error)
        cause = failure.fault or "recipient"
        logger.warning("The %s mail could not be sent (%s): %s", occasion, cause, type(error).__name__)
        # One that may have arrived is not repeated: whoever lacks it asks again.
        if not (task.request.is_eager or failure.permanent or failure.in_doubt):
            raise task.retry(countdown=back_off(task.request.retries + 1).total_seconds()) from None


@shared_task(name="portal.tasks.forget_sessions")
def forget_sessions() -> None:
    """Delete expired sessions, which can hold an applicant's answers and bank account."""
    call_command("clearsessions")
