"""Queueing an invoice's statement, withdrawing it, and knowing which version its customer was sent."""

from collections.abc import Sequence

from django.db import transaction
from django.db.models import Q

from billing.invoicing.models import Invoice
from billing.statements.models import Mail, Statement
from common.db import insert_all


def queue_statements(*, invoices: Sequence[Invoice], release: bool) -> None:
    """Note, in the issuing transaction, that these need a PDF and a mail. Unreleased ones await `deliver`."""
    insert_all(Statement(invoice=invoice, released=release) for invoice in invoices)


@transaction.atomic
def withdraw_statement(*, invoice: Invoice) -> bool:
    """Stop the invoice's statement, and any reminder of it, from being mailed or printed from now on.

    Returns whether the customer was, or may have been, sent this invoice or one that it replaces.
    """
    # This comes first: it waits for a worker that is just handing the statement to the outbox.
    Statement.objects.waiting().filter(invoice=invoice).update(withdrawn=True, next_attempt_at=None, error="")
    about_it = Q(invoice=invoice) | Q(key__startswith=f"reminder:{invoice.number}:")
    Mail.objects.filter(about_it, customer=invoice.customer_id).withdraw()
    return last_mailed(invoice) is not None


def last_mailed(invoice: Invoice) -> Invoice | None:
    """The newest of this invoice and those it replaces that was, or may have been, mailed or printed."""
    versions = invoice.with_those_replaced()
    mails = Mail.objects.filter(Q(status__in=Mail.DELIVERED) | Mail.DOUBT_SO_FAR, invoice__in=versions)
    mailed = set(mails.values_list("invoice", flat=True))
    return next((each for each in versions if each.pk in mailed), None)
