"""Change a customer's own details, which goes into the history of each of their contracts, and add notes."""

from datetime import date

from django.db import transaction

from billing.contracts.audit import Audit, Kind, check_line, customer_facts, unsaved_event
from billing.contracts.locking import lock_contract_rows, lock_customers
from billing.contracts.logins import assign_logins
from billing.contracts.models import FORWARDING_FIELDS, Contract, ContractEvent, Customer, CustomerNote
from common.errors import Refusal
from common.values import plain

LONGEST_NOTE = 2000


@transaction.atomic
def save_customer(*, customer: Customer, act: Audit, kind: str = Kind.CUSTOMER) -> None:
    """Save a new or edited customer, with the login of their address if they have one.

    A new postal address is the latest word, so it replaces the forwarding addresses of past moves.
    """
    forwarded = Contract.objects.filter(customer=customer.pk, end__lte=act.today).exclude(
        forwarding_address=""
    )
    # A caller that leaves the address alone may hold the customer's lock already.
    lock_contract_rows(forwarded.exclude(customer__address=customer.address).values_list("pk", flat=True))
    lock_customers([customer.pk] if customer.pk else [])
    stored = Customer.objects.filter(pk=customer.pk).first()
    if not (stored and customer.email and customer.email == stored.email):
        assign_logins(customers=[customer])
    customer.save()
    if stored and has_moved(stored.address, customer.address):
        forwarded.update(**dict.fromkeys(FORWARDING_FIELDS, ""))
    if stored and (before := customer_facts(stored)) != (after := customer_facts(customer)):
        ContractEvent.objects.bulk_create(
            unsaved_event(contract, kind, act, before=before, after=after)
            for contract in customer.contracts.all()
        )


def has_moved(before: str, after: str) -> bool:
    """Whether two addresses differ by more than their spaces and the width of their characters."""
    return plain(before).replace(" ", "") != plain(after).replace(" ", "")


def add_note(
    *, customer: Customer, text: str, act: Audit, day: date | None = None, is_contact: bool = False
) -> CustomerNote:
    """Add a note of any number of lines, dated today unless it tells of an earlier day."""
    text = "\n".join(text.strip().splitlines())
    check_line(text.replace("\n", " ").replace("\t", " "), field="text", max_length=LONGEST_NOTE)
    if day and day > act.today:
        raise Refusal("A note cannot be dated later than today.", field="day")
    return CustomerNote.objects.create(
        customer=customer,
        day=day or act.today,
        text=text,
        is_contact=is_contact,
        recorded_by=act.by,
        recorded_at=act.at,
    )
