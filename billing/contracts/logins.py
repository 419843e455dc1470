"""Customers' logins: one for each e-mail address, never shared with a member of staff."""

from collections.abc import Iterable, Sequence
from uuid import uuid4

from allauth.account.models import EmailAddress
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q

from billing.contracts.models import Customer
from common.db import filter_in_batches
from common.errors import Refusal, excerpt


def assign_logins(*, customers: Sequence[Customer]) -> None:
    """Give each customer their address's login, without saving them. No address means paper and no login."""
    logins = logins_for(emails=[customer.email for customer in customers if customer.email])
    for customer in customers:
        customer.user_id = logins[customer.email.lower()].pk if customer.email else None
        if not customer.email:
            customer.delivery = Customer.Delivery.PAPER


def login_for(*, email: str) -> User:
    """Get or create the login of an e-mail address. Its owner sets a password by mail."""
    return logins_for(emails=[email])[email.strip().lower()]


@transaction.atomic
def logins_for(*, emails: Iterable[str]) -> dict[str, User]:
    """Get or create the logins of many addresses, keyed by the address in lower case."""
    addresses = dict.fromkeys(email.strip().lower() for email in emails)
    reserved = staff_addresses()
    for email in addresses:
        check_not_staff(email, reserved)
    # An unverified address proves nothing about who holds the login.
    verified = EmailAddress.objects.filter(verified=True).select_related("user")
    logins = {address.email: address.user for address in filter_in_batches(verified, "email", addresses)}
    made = User.objects.bulk_create(
        User(username=uuid4().hex, email=email, password=UNUSABLE_PASSWORD_PREFIX + uuid4().hex)
        for email in addresses
        if email not in logins
    )
    EmailAddress.objects.bulk_create(
        EmailAddress(user=user, email=user.email, primary=True, verified=True) for user in made
    )
    return logins | {user.email: user for user in made}


def staff_addresses() -> set[str]:
    staff = User.objects.filter(Q(is_staff=True) | Q(is_superuser=True))
    rows = staff.values_list("email", "emailaddress__email")
    return {email.lower() for row in rows for email in row if email}


def check_not_staff(email: str, reserved: set[str]) -> None:
    """Refuse an address that is among `reserved`, which comes from `staff_addresses`."""
    if email in reserved:
        raise Refusal(
            "{email} is a staff login. Give the customer another address.",
            field="email",
            email=excerpt(email, 254),
        )
