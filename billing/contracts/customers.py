"""Change a customer's own details, which goes into the history of each of their contracts."""

from django.db import transaction

from billing.contracts.audit import Audit, Kind, customer_facts, unsaved_event
from billing.contracts.locking import lock_customers
from billing.contracts.logins import assign_logins
from billing.contracts.models import ContractEvent, Customer


@transaction.atomic
def save_customer(*, customer: Customer, act: Audit) -> None:
    """Save a new or edited customer, with the login of their address if they have one."""
    lock_customers([customer.pk] if customer.pk else [])
    stored = Customer.objects.filter(pk=customer.pk).first()
    if not (stored and customer.email and customer.email == stored.email):
        assign_logins(customers=[customer])
    customer.save()
    if stored and (before := customer_facts(stored)) != (after := customer_facts(customer)):
        ContractEvent.objects.bulk_create(
            unsaved_event(contract, Kind.CUSTOMER, act, before=before, after=after)
            for contract in customer.contracts.all()
        )
