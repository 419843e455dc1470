"""A sample defaulter, who was reminded, broke a promise to pay, and is due for a final notice."""

from datetime import date, datetime, timedelta

from django.conf import settings

from billing.arrears.steps import record_promise
from billing.contracts.audit import Audit
from billing.contracts.customers import add_note
from billing.receivables.status import overdue


def add_arrears(*, today: date, now: datetime) -> None:
    """Chase the oldest overdue bill as far as the days since it fell due allow."""
    oldest = overdue(today).select_related("invoice").order_by("due_on", "pk").first()
    if oldest is None:
        return
    reminded_on = min(oldest.due_on + timedelta(settings.REMINDER_AFTER_DAYS), today)
    customer = oldest.invoice.customer
    overdue(reminded_on).filter(invoice__customer=customer).update(reminded_on=reminded_on)
    act = Audit(by="clerk@example.com", at=now - (today - reminded_on), reason="今週中に振込（見本）")
    add_note(
        customer=customer,
        text="電話でお支払いをお願いした（見本）",
        day=reminded_on,
        is_contact=True,
        act=act,
    )
    record_promise(customer_id=customer.pk, day=reminded_on + timedelta(3), act=act)
