"""Turning a released statement into a stored PDF and a mail in the outbox."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime

from django.conf import settings
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import translation

from billing.invoicing.models import Invoice
from billing.statements.mail.letters import Letter
from billing.statements.models import Mail, Statement
from billing.statements.pdf.document import LANGUAGE, summary_context
from billing.statements.pdf.storage import statement_pdf
from billing.statements.queueing import withdraw_statement
from common.background import back_off, describe

logger = logging.getLogger(__name__)

INTERRUPTED = "Interrupted: rendering keeps stopping before it ends."


def prepare_statements(*, statement_ids: Sequence[int], clock: Callable[[], datetime]) -> list[int]:
    """Render the due ones among these, and return their mails' ids. One failure does not stop the rest."""
    due = Statement.objects.due(clock()).filter(pk__in=statement_ids)
    mail_ids = []
    for statement in due.select_related("invoice__customer__user").order_by("pk"):
        # Cancelling withdraws it, unless a process of an earlier release did the cancelling.
        if statement.invoice.status == Invoice.Status.CANCELLED:
            withdraw_statement(invoice=statement.invoice)
        if not _claim(statement, clock()):
            continue
        try:
            statement_pdf(statement.invoice)
            letter = _letter(statement.invoice)
        except Exception as error:
            Statement.objects.waiting().filter(pk=statement.pk).update(error=describe(error))
            logger.warning("Could not render %s: %s", statement.invoice.number, type(error).__name__)
        else:
            if mail_id := _hand_to_outbox(statement, letter, clock()):
                mail_ids.append(mail_id)
    return mail_ids


def _claim(statement: Statement, now: datetime) -> bool:
    """Claim a statement by booking its next attempt first, so even a PDF that kills its worker backs off."""
    attempts = statement.attempts + 1
    # An attempt that was booked and left no error of its own died with its worker.
    keeps_dying = attempts > 2 and statement.next_attempt_at and statement.error in ("", INTERRUPTED)
    error = INTERRUPTED if keeps_dying else ""
    unclaimed = Statement.objects.due(now).filter(pk=statement.pk)
    return bool(unclaimed.update(attempts=attempts, next_attempt_at=now + back_off(attempts), error=error))


@transaction.atomic
def _hand_to_outbox(statement: Statement, letter: Letter, now: datetime) -> int | None:
    """Put the mail in the outbox and return its id, or None if it was withdrawn or queued meanwhile."""
    if not Statement.objects.waiting().filter(pk=statement.pk).update(next_attempt_at=None, error=""):
        return None
    Mail.objects.bulk_create([letter.unsaved_mail(now)], ignore_conflicts=True)
    mail_id = Mail.objects.values_list("pk", flat=True).get(key=letter.key)
    Statement.objects.filter(pk=statement.pk).update(mail=mail_id)
    return mail_id


def _letter(invoice: Invoice) -> Letter:
    with translation.override(LANGUAGE):
        context = summary_context(invoice) | {"link": f"{settings.SITE_URL}/invoices/{invoice.number}/"}
        # Without a login it waits as paper, and is mailed only if the customer gives an address.
        user = invoice.customer.user
        if user is None or not user.has_usable_password():
            context["first_access"] = f"{settings.SITE_URL}/accounts/password/reset/"
        return Letter(
            key=f"statement:{invoice.number}",
            customer_id=invoice.customer_id,
            invoice_id=invoice.pk,
            subject=render_to_string("mail/statement_subject.txt", context),
            text=render_to_string("mail/statement.txt", context),
            html=render_to_string("mail/statement.html", context),
        )
