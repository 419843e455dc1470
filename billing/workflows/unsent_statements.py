"""Deciding not to send statements that were kept back and have been paid meanwhile."""

from datetime import date

from billing.invoicing.models import Invoice
from billing.statements.models import Statement


def withdraw_paid_statements(*, through: date) -> int:
    """Withdraw the unreleased statements of paid invoices up to that bill month, and return how many.

    The invoices stay in the portal, which renders a PDF when it is asked for. One that is unpaid, or that
    cancels another, has something to tell its customer, and so is left waiting.
    """
    paid = Invoice.objects.filter(
        status=Invoice.Status.ISSUED, bill_month__lte=through, receivable__outstanding=0
    )
    return Statement.objects.waiting().filter(released=False, invoice__in=paid).update(withdrawn=True)
