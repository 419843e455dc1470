"""Moving out, where the post then goes, and changing a postal address."""

import pytest
from django.utils import timezone

from billing.contracts import locking
from billing.contracts.audit import Audit
from billing.contracts.forwarding import follow_moves
from billing.contracts.models import Contract, Customer
from billing.contracts.self_service import change_contact
from billing.notices.models import CustomerRequest
from billing.papers.consent import choose_delivery
from billing.printing.models import PrintedLetter
from billing.printing.sheets import EnvelopeFiller
from billing.receivables.debits.applications import apply_for_debit, confirm_application
from billing.statements.models import Mail
from billing.workflows.contract_import.importer import import_contracts
from billing.workflows.lifecycle.moves import amend_contract, move_out, withdraw_move_out
from portal.staff.core.components import admin_url
from tests.portal.customer.records import PASSWORD, give_password
from tests.portal.staff.conftest import boss  # noqa: F401
from tests.support import factories as f
from tests.support.bank import at
from tests.support.money import ACCOUNT

HOME, NEW = "見本市1-1", "転居市2-2"
FORWARDING = {
    "forwarding_postcode": "７３０００１１",
    "forwarding_address": NEW,
    "forwarding_phone": "082-000-0000",
}
TYPED = {"last_day": "2026-01-31", **FORWARDING}
ACT = Audit(by="clerk", at=at("2026-01-20"))


@pytest.fixture
def contract(client, monkeypatch):
    monkeypatch.setattr(timezone, "now", lambda: ACT.at)
    customer = f.make_customer(address=HOME, postcode="100-0001", phone="03-0000-0000")
    client.force_login(give_password(customer.user))
    return f.make_contract(customer=customer, site_address=HOME)


def leave(contract):
    move_out(contract=contract, end=f.day("2026-02-01"), act=ACT, forwarding=FORWARDING)


def final_bill(contract):
    f.add_half_hours(contract)
    f.run_bills()
    return f.invoice_of(contract)


def posted_to(invoice, on, *, reminder=False):
    about = {"demands": [[invoice.pk, 1]]} if reminder else {"invoice": invoice}
    letter = PrintedLetter(mail=Mail(customer=Customer.objects.get(pk=invoice.customer_id), **about))
    return EnvelopeFiller([letter], f.day(on))._addressee(letter.mail).address


def test_a_move_is_checked_sent_followed_and_withdrawn(client, contract):
    url = client.get("/move/")["Location"]
    page = client.post(url, TYPED).text
    assert "ends on 1 Feb 2026" in page and "all our post goes" in page and "〒730-0011" in page
    assert NEW in client.post(url, TYPED | {"step": "edit"}).text
    assert not (CustomerRequest.objects.exists() or Mail.objects.exists() or contract.events.exists())
    for _ in range(2):
        client.post(url, TYPED | {"step": "send"})
    asked = CustomerRequest.objects.get()
    assert (str(asked.wished_on), asked.forwarding_postcode) == ("2026-02-01", "730-0011")
    assert f"最終ご使用日：2026年1月31日\nお引越し先：〒730-0011 {NEW}" in Mail.objects.get().text
    assert "We are checking your request" in client.get("/").text
    client.post(f"/notices/requests/{asked.pk}/withdraw/")
    assert "Last day of use" not in client.get("/").text
    assert "取り下げました" in Mail.objects.latest("pk").subject


def test_the_released_form_leads_to_the_confirmation(client, contract):
    page = client.post(f"/plans/{contract.pk}/move-out/", {"wished_on": "2026-02-01"}).text
    assert 'value="2026-01-31"' in page and "go back and enter your new address" in page
    assert not CustomerRequest.objects.exists()


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("last_day", "2026-01-19"),
        ("last_day", "9999-12-31"),
        ("forwarding_postcode", ""),
        ("forwarding_postcode", "12"),
        ("forwarding_address", ""),
        ("forwarding_phone", "123"),
    ],
)
def test_a_fault_is_shown_at_its_field(client, contract, field, value):
    response = client.post(f"/contracts/{contract.pk}/move/", TYPED | {field: value, "step": "send"})
    assert list(response.context["form"].errors) == [field]


def test_staff_accept_and_all_post_follows_from_the_day(client, boss, contract):  # noqa: F811
    client.post(f"/contracts/{contract.pk}/move/", TYPED | {"step": "send"})
    accept = admin_url(CustomerRequest, "accept", CustomerRequest.objects.get().pk)
    assert NEW in boss.get(accept).text
    boss.post(accept, {"effective_from": "2026-02-01"})
    _received, accepted = Mail.objects.order_by("pk")
    assert f"お引越し先：〒730-0011 {NEW}" in accepted.text
    assert "Arranged" in client.get("/").text
    follow_moves(now=at("2026-01-31"))
    assert Customer.objects.get().address == HOME
    invoice = final_bill(contract)
    assert (invoice.header.is_final, invoice.header.address) == (True, NEW)
    assert "Arranged" not in client.get("/").text
    follow_moves(now=at("2026-02-01"))
    assert Customer.objects.values_list("postcode", "address", "phone").get() == (
        "730-0011",
        NEW,
        "082-000-0000",
    )


def test_giving_up_one_site_moves_only_its_own_post(contract):
    shop = f.make_contract(customer=contract.customer, site_address="見本商店街3-3")
    leave(shop)
    follow_moves(now=at("2026-02-01"))
    f.add_half_hours(contract)
    last, ordinary = final_bill(shop), f.invoice_of(contract)
    assert (last.header.address, ordinary.header.address) == (NEW, HOME)
    assert [posted_to(last, "2026-01-28"), posted_to(last, "2026-01-29")] == [HOME, NEW]
    assert [posted_to(each, "2026-04-01", reminder=True) for each in (last, ordinary)] == [NEW, HOME]
    later = Audit(by="", at=at("2026-03-01"))
    change_contact(customer=contract.customer, postcode="", address="その後市4-4", phone="", act=later)
    assert posted_to(last, "2026-04-01") == "その後市4-4"


def test_leaving_home_moves_the_post_of_the_other_sites_too(contract):
    f.make_contract(customer=contract.customer, site_address="見本商店街3-3")
    leave(contract)
    follow_moves(now=at("2026-02-01"))
    assert Customer.objects.get().address == NEW


def test_the_bill_command_moves_the_address_unless_it_is_a_dry_run(contract, monkeypatch):
    leave(contract)
    monkeypatch.setattr(timezone, "now", lambda: at("2026-02-02"))
    f.command("bill", "--due", "--dry-run")
    assert Customer.objects.get().address == HOME
    f.command("bill", "--due")
    assert Customer.objects.get().address == NEW


def test_the_first_bill_at_the_new_home_has_the_new_address(contract, monkeypatch):
    new_home = f.make_contract(customer=contract.customer, site_address=NEW)
    f.add_half_hours(new_home)
    leave(contract)
    monkeypatch.setattr(timezone, "now", lambda: at("2026-02-12"))
    f.command("bill", "--month", "2026-02")
    assert f.invoice_of(new_home).header.address == NEW


def test_any_letter_printed_just_before_leaving_home_goes_to_the_new_one(contract):
    leave(contract)
    letter = PrintedLetter(mail=Mail.objects.get())
    fillers = [EnvelopeFiller([letter], f.day(day)) for day in ("2026-01-28", "2026-01-29")]
    assert [each._addressee(letter.mail).address for each in fillers] == [HOME, NEW]


def test_the_confirmation_says_when_the_phone_number_will_not_change(client, contract):
    shop = f.make_contract(customer=contract.customer, site_address="見本商店街3-3")
    pages = [client.post(f"/contracts/{each.pk}/move/", TYPED).text for each in (contract, shop)]
    assert ["for this contract only" in page for page in pages] == [False, True]


def test_a_move_that_is_taken_back_forwards_nothing(contract):
    leave(contract)
    withdraw_move_out(contract=contract, act=ACT)
    assert Contract.objects.get().forwarding_address == ""


def test_no_contract_is_locked_after_its_customer(contract, monkeypatch):
    shop = f.make_contract(customer=contract.customer, site_address="見本商店街3-3")
    leave(shop)
    leave(contract)
    locked, lock = [], locking.filter_in_batches

    def recorded(rows, field, keys):
        locked.extend((rows.model, key) for key in keys)
        return lock(rows, field, keys)

    def models_locked():
        models = [model for model, _ in dict.fromkeys(locked) if model in (Contract, Customer)]
        locked.clear()
        return models

    monkeypatch.setattr(locking, "filter_in_batches", recorded)
    later = Audit(by="clerk", at=at("2026-03-01"))
    choose_delivery(customer=contract.customer, delivery="paper", act=later)
    assert models_locked() == [Customer]
    follow_moves(now=later.at)
    assert models_locked() == [Contract, Contract, Customer]
    assert Customer.objects.get().address == NEW


@pytest.mark.parametrize("by_import", [False, True])
def test_another_customer_does_not_inherit_the_forwarding_address_or_a_debit_application(
    contract, tmp_path, by_import
):
    former = contract.customer
    apply_for_debit(contract=contract, account=ACCOUNT, now=ACT.at)
    leave(contract)
    contract.refresh_from_db()
    contract.customer = f.make_customer(address=HOME)
    reimport(tmp_path, contract) if by_import else amend_contract(contract=contract, act=ACT)
    assert Contract.objects.values_list("customer", "forwarding_address").get() == (contract.customer.pk, "")
    assert contract.debit_applications.get().status == "withdrawn"
    assert Mail.objects.get(key__endswith=":withdrawn").customer == former


def test_staff_take_a_move_by_phone_and_mend_its_address(client, boss, contract):  # noqa: F811
    boss.post(admin_url(Contract, "move_out", contract.pk), {"end": "2026-02-01", **FORWARDING})
    assert NEW in client.get(f"/contracts/{contract.pk}/move/").text
    boss.post(admin_url(Contract, "forwarding", contract.pk), FORWARDING | {"forwarding_address": "訂正市"})
    assert Contract.objects.get().forwarding_address == "訂正市"


def reimport(tmp_path, contract, **columns):
    row = {
        "contract_id": contract.code,
        "customer_id": contract.customer.code,
        "name": contract.customer.name,
        "email": contract.customer.email,
        "address": HOME,
        "supply_point": contract.supply_point.number,
        "plan": "nanaco-eco-b",
        "start": str(contract.start),
        "reading_day": str(contract.reading_day),
        **columns,
    }
    (path := tmp_path / "contracts.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
    import_contracts(path=path, now=ACT.at, recorded_by="clerk")


@pytest.mark.parametrize("billing", [{}, {"billing_address": HOME}])
def test_an_old_file_does_not_undo_a_new_address_or_phone(client, contract, tmp_path, billing):
    url, given = f"/accounts/contact/{contract.customer_id}/", {"postcode": "7300011", "address": NEW}
    assert list(client.post(url, given | {"password": "wrong"}).context["form"].errors) == ["password"]
    client.post(url, given | {"phone": "082-000-0000", "password": PASSWORD})
    assert ["address", HOME, NEW] in contract.events.get(kind="contact").changes
    stored = Customer.objects.values_list("postcode", "address", "phone")
    reimport(tmp_path, contract, postcode="100-0001", phone="03-0000-0000", **billing)
    assert stored.get() == ("730-0011", NEW, "082-000-0000")
    reimport(tmp_path, contract, postcode="100-0001", phone="03-1111-1111", billing_address="第三市")
    assert stored.get() == ("100-0001", "第三市", "03-1111-1111")


@pytest.mark.parametrize("old", [ACCOUNT, dict.fromkeys(ACCOUNT, "")])
def test_nor_a_new_debit_account(contract, tmp_path, old):
    Contract.objects.update(**old)
    application = apply_for_debit(
        contract=contract, account=ACCOUNT | {"account_number": "1112999"}, now=ACT.at
    )
    confirm_application(application=application, act=ACT)
    reimport(tmp_path, contract, **old)
    assert Contract.objects.get().account_number == "1112999"
    reimport(tmp_path, contract, **ACCOUNT | {"account_number": "3333333"})
    assert Contract.objects.get().account_number == "3333333"
