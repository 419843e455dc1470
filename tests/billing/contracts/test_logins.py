import pytest
from allauth.account.models import EmailAddress
from django.contrib.auth.models import User
from django.db import IntegrityError, transaction

from billing.contracts.logins import login_for
from billing.contracts.models import Customer
from common.errors import Refusal
from tests.support.factories import make_customer

pytestmark = pytest.mark.django_db


def test_an_address_has_one_login_whatever_its_case():
    user = login_for(email="Sample@Example.JP")

    assert login_for(email="sample@example.jp") == user
    assert user.email == "sample@example.jp"
    assert not user.has_usable_password()
    address = EmailAddress.objects.get()
    assert (address.user, address.email, address.primary, address.verified) == (user, user.email, True, True)


@pytest.mark.parametrize("role", ["is_staff", "is_superuser"])
def test_a_staff_address_is_refused(role):
    User.objects.create(username="clerk", email="Clerk@example.jp", **{role: True})

    with pytest.raises(Refusal, match="staff login") as refused:
        login_for(email="clerk@example.jp")

    assert refused.value.field == "email"
    assert User.objects.count() == 1


def test_claiming_an_address_without_verifying_it_gives_no_access():
    claimant = login_for(email="other@example.jp")
    EmailAddress.objects.create(user=claimant, email="sample@example.jp")

    assert login_for(email="sample@example.jp") != claimant


def test_customers_with_no_address_have_paper_and_share_no_login():
    make_customer(email=""), make_customer(email="")

    assert list(Customer.objects.values_list("user", "delivery")) == [(None, "paper")] * 2
    assert not User.objects.exists()
    for wrong in ({"delivery": "email"}, {"user": login_for(email="sample@example.jp")}):
        with pytest.raises(IntegrityError), transaction.atomic():
            Customer.objects.update(**wrong)
