"""Consent to electronic papers, and a customer's choice between mail and paper."""

from datetime import datetime

from django.db import transaction

from billing.contracts.audit import Audit
from billing.contracts.customers import save_customer
from billing.contracts.locking import lock_customers
from billing.contracts.models import Customer
from billing.papers.models import Consent
from billing.papers.texts import CONSENT_WORDING
from billing.statements.mail.outbox import reroute_mail
from billing.statements.models import Mail
from common.errors import Refusal


def standing_consent(customer: Customer) -> Consent | None:
    return customer.consents.filter(withdrawn_at=None).first()


def record_consent(*, customer: Customer, at: datetime) -> Consent:
    """Record consent to `CONSENT_WORDING`, in the active language. Consent that stands is left as it is."""
    stated = {"wording": str(CONSENT_WORDING), "given_at": at}
    return Consent.objects.get_or_create(customer=customer, withdrawn_at=None, defaults=stated)[0]


@transaction.atomic
def choose_delivery(*, customer: Customer, delivery: str, act: Audit) -> None:
    """Send bills and papers by mail, with consent, or on paper, withdrawing it. Unsent letters follow."""
    lock_customers([customer.pk])
    customer.refresh_from_db()
    by_mail, now = delivery == Customer.Delivery.EMAIL, act.at
    if by_mail and not customer.email:
        raise Refusal("This customer has no e-mail address.")
    customer.delivery = delivery
    save_customer(customer=customer, act=act)
    if by_mail:
        record_consent(customer=customer, at=now)
    else:
        customer.consents.filter(withdrawn_at=None).update(withdrawn_at=now)
        # They stay on paper even if staff or an import move the customer back to mail.
        unsent = customer.mails.filter(papers__isnull=False).exclude(status__in=Mail.DELIVERED)
        unsent.update(paper_only=True)
    reroute_mail(now=now)
