"""Invitations, changes of address and the other settings of a login."""

import re
import time
from datetime import timedelta

import pytest
from django.contrib.auth import get_user
from django.core.management import CommandError
from django.test import Client
from django.utils import timezone

from billing.contracts.history_wording import change_lines
from billing.contracts.models import Customer
from billing.statements.mail.invitations import invite
from billing.statements.models import Mail
from billing.workflows.contract_import.importer import import_contracts
from tests.portal.customer.records import PASSWORD, give_password
from tests.support.factories import command, make_contract, make_customer, make_invoice

pytestmark = pytest.mark.usefixtures("as_if_committed")
NEW_PASSWORD = {"password1": PASSWORD, "password2": PASSWORD}
OLD, NEW = "old@example.com", "new@example.com"


def link_in(mail):
    return re.search(r"^http://[^/]+(/\S+key=\S+)$", mail.body, re.MULTILINE)[1]


def days_later(monkeypatch, days):
    then = time.time() + days * 86400
    monkeypatch.setattr("django.core.signing.time.time", lambda: then)


@pytest.fixture
def contract(client):
    contract = make_contract(customer=make_customer(email=OLD))
    client.force_login(give_password(contract.customer.user))
    return contract


def ask_for(client, email=NEW, password=PASSWORD):
    return client.post("/accounts/address/", {"email": email, "password": password})


def test_an_invitation_works_once_and_leaves_no_key_behind(client, mailoutbox):
    customer = make_customer()
    command("invite", "--customer", customer.code)
    link = link_in(mailoutbox[0])
    assert link.partition("key=")[2] not in str(Mail.objects.values().get())
    assert customer.email in client.get(link).text
    assert client.post(link, {"password1": "123", "password2": "123"}).context["form"].errors
    client.post(link, NEW_PASSWORD)
    assert get_user(client) == customer.user
    assert "already been used" in Client(headers={"cookie": "django_language=en"}).get(link).text


@pytest.mark.parametrize(("days", "works"), [(6.9, True), (7.1, False)])
def test_an_invitation_expires(client, mailoutbox, monkeypatch, days, works):
    command("invite", "--customer", make_customer().code)
    days_later(monkeypatch, days)
    client.post(link_in(mailoutbox[0]), NEW_PASSWORD)
    assert get_user(client).is_authenticated == works


def test_everyone_new_is_invited_once_for_each_login(db, mailoutbox):
    make_customer(email=OLD), make_customer(email=OLD)
    give_password(make_customer().user)
    assert [command("invite", "--all") for _ in range(2)] == [f"Invitations queued: {n}.\n" for n in (1, 0)]
    assert [mail.to for mail in mailoutbox] == [[OLD]]


def test_an_invitation_is_repeated_only_after_a_while(db, mailoutbox):
    customer = make_customer()
    invite(customer=customer, now=timezone.now() - timedelta(minutes=11))
    command("invite", "--customer", customer.code)
    with pytest.raises(CommandError, match="less than 10 minutes ago"):
        command("invite", "--customer", customer.code)
    assert len(mailoutbox) == 2


def test_a_statement_tells_only_those_without_a_password_how_to_get_in(db, mailoutbox):
    newcomer = make_invoice().customer
    give_password(make_invoice().customer.user)
    command("deliver")
    assert len(mailoutbox) == 2
    assert [mail.to for mail in mailoutbox if "/password/reset/" in mail.body] == [[newcomer.email]]


def test_an_address_changes_only_once_confirmed(client, contract, mailoutbox):
    assert ask_for(client, password="wrong").context["form"].errors
    ask_for(client, "New@Example.com")
    [asked] = mailoutbox
    assert asked.to == [NEW]
    assert NEW in client.get(link_in(asked)).text
    assert Customer.objects.get().email == OLD
    client.post(link_in(asked))
    assert Customer.objects.get().email == NEW
    assert mailoutbox[1].to == [OLD]
    assert [Client().login(email=email, password=PASSWORD) for email in (OLD, NEW)] == [False, True]


def test_going_back_to_an_address_does_not_revive_its_link(client, contract, mailoutbox):
    for email in (NEW, OLD):
        ask_for(client, email)
        client.post(link_in(mailoutbox[-1]))
    client.post(link_in(mailoutbox[0]))
    assert Customer.objects.get().email == OLD


def test_the_link_is_useless_without_the_login_or_after_a_day(client, contract, mailoutbox, monkeypatch):
    ask_for(client)
    link, stranger = link_in(mailoutbox[0]), Client()
    stranger.post(link)
    stranger.force_login(make_customer().user)
    stranger.post(link)
    days_later(monkeypatch, 1.1)
    client.post(link)
    assert not Customer.objects.filter(email=NEW).exists()


def test_another_login_is_neither_revealed_nor_taken(client, contract, mailoutbox, admin_user):
    addresses = (NEW, make_customer().email, admin_user.email)
    assert {ask_for(client, email)["Location"] for email in addresses} == {"/accounts/"}
    assert ["key=" in mail.body for mail in mailoutbox] == [True, False, False]
    make_customer(email=NEW)
    assert "a login of its own" in client.post(link_in(mailoutbox[0]), follow=True).text
    assert get_user(client).email == OLD


def test_an_old_file_undoes_neither_address_nor_card(client, contract, mailoutbox, tmp_path):
    def load(email, card):
        path = tmp_path / "contracts.csv"
        path.write_text(f"contract_id,email,nanaco\n{contract.code},{email},{card}\n")
        notes = import_contracts(path=path, recorded_by="sample", now=timezone.now()).notes
        return Customer.objects.values_list("user__email", "contracts__nanaco").get(), len(notes)

    ask_for(client)
    client.post(link_in(mailoutbox[0]))
    client.post(f"/accounts/nanaco/{contract.pk}/", {"number": "1" * 16, "password": PASSWORD})
    assert load(OLD.upper(), contract.nanaco) == ((NEW, "1" * 16), 2)
    assert load("third@example.com", "2" * 16) == (("third@example.com", "2" * 16), 0)


@pytest.mark.parametrize("typed", ["7600 0000 1111 2222", "７６００－００００－１１１１－２２２２"])
def test_a_nanaco_number_is_saved_recorded_and_masked(client, contract, typed):
    path = f"/accounts/nanaco/{contract.pk}/"
    assert "15 digits" in client.post(path, {"number": typed[:-1], "password": PASSWORD}).text
    page = client.post(path, {"number": typed, "password": PASSWORD}, follow=True).text
    contract.refresh_from_db()
    assert contract.nanaco == "7600000011112222"
    assert "**** 2222" in page
    assert contract.nanaco not in page
    assert change_lines(contract.events.get())[0].endswith("**** 9012 → **** 2222")


def test_the_attachment_is_turned_off_and_on(client, contract):
    other = make_customer()
    for posted, attached in (({}, False), ({"attach_pdf": "on"}, True)):
        client.post("/accounts/attachment/", posted)
        stored = dict(Customer.objects.values_list("pk", "attach_pdf"))
        assert stored == {contract.customer_id: attached, other.pk: True}


@pytest.mark.parametrize(
    ("path", "allowed"), [("address", 5), ("attachment", 10), ("address/confirm", 10), ("invitation", 20)]
)
def test_changes_are_rate_limited(client, contract, path, allowed):
    limited = [client.post(f"/accounts/{path}/").status_code == 429 for _ in range(allowed + 1)]
    assert limited == [False] * allowed + [True]
