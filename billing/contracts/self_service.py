"""The changes that customers make themselves: addresses, phone, nanaco number and PDF attachment."""

from datetime import datetime

from allauth.account.models import EmailAddress
from django.contrib.auth.models import User
from django.db import IntegrityError, transaction
from django.db.models import Q

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.customers import save_customer
from billing.contracts.locking import lock_contract_rows, lock_customers
from billing.contracts.models import Contract, Customer, FormerAddress
from common.errors import Refusal
from common.values import parse_digits


def is_taken(email: str, *, asker: User) -> bool:
    """Whether another login than the asker's has this address."""
    holders = User.objects.filter(Q(email__iexact=email) | Q(emailaddress__email=email.lower()))
    return holders.exclude(pk=asker.pk).exists()


@transaction.atomic
def change_address(*, user: User, email: str, now: datetime) -> None:
    """Move a login and all its customers to an address that has been shown to be theirs."""
    email = email.lower()
    taken = Refusal("This address has a login of its own. Please contact us to bring the two together.")
    lock_customers(Customer.objects.filter(user=user).values_list("pk", flat=True))
    customers = list(Customer.objects.filter(user=user))
    if is_taken(email, asker=user):
        raise taken
    EmailAddress.objects.filter(user=user).delete()
    try:
        EmailAddress.objects.create(user=user, email=email, primary=True, verified=True)
    except IntegrityError as error:
        raise taken from error
    FormerAddress.objects.bulk_create(
        FormerAddress(customer=customer, email=customer.email.lower(), replaced_at=now)
        for customer in customers
    )
    Customer.objects.filter(user=user).update(email=email)
    User.objects.filter(pk=user.pk).update(email=email)


@transaction.atomic
def change_nanaco(*, contract: Contract, number: str, act: Audit) -> None:
    """Set the contract's nanaco number, and add that to its history.

    Points still pending go to the new card too, since the card is chosen when points are granted.
    """
    number = parse_digits(number, length=16)
    lock_contract_rows([contract.pk])
    stored = Contract.objects.get(pk=contract.pk)
    if stored.nanaco != number:
        Contract.objects.filter(pk=contract.pk).update(nanaco=number)
        before, after = {"nanaco": stored.nanaco}, {"nanaco": number}
        record_event(contract=stored, kind=Kind.NANACO, act=act, before=before, after=after)


@transaction.atomic
def change_contact(*, customer: Customer, postcode: str, address: str, phone: str, act: Audit) -> None:
    """Set the postal address and phone, as parsed, and add that to the history of each contract."""
    lock_contract_rows(customer.contracts.exclude(forwarding_address="").values_list("pk", flat=True))
    lock_customers([customer.pk])
    stored = Customer.objects.get(pk=customer.pk)
    stored.postcode, stored.address, stored.phone = postcode, address, phone
    save_customer(customer=stored, act=act, kind=Kind.CONTACT)


def choose_attachment(*, user: User, attach_pdf: bool) -> None:
    Customer.objects.filter(user=user).update(attach_pdf=attach_pdf)
