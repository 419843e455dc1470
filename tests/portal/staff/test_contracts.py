from datetime import date
from decimal import Decimal

import pytest

from billing.contracts.models import Contract, Customer, SupplyPoint
from portal.staff.core.components import admin_url
from tariffs.models import Plan
from tests.portal.staff.conftest import errors_of
from tests.support import factories

POINT = "0400000000000000000001"


def plan_id(code):
    return Plan.objects.get(code=code).pk


def add(client, plan="nanaco-eco-b", **changes):
    values = {
        "code": "NEW",
        "customer": factories.make_customer().pk,
        "point": POINT,
        "site_address": "見本市1",
        "start": "2026-01-10",
        "reading_day": "10",
        "plan": plan_id(plan),
        "amperes": "３０",
        "nanaco": "7600-1234-5678-9012",
    }
    return client.post(admin_url(Contract, "add"), values | changes)


def edit(client, contract, **changes):
    values = {name: getattr(contract, name) for name in ("site_address", "start", "reading_day", "nanaco")}
    values |= {"customer": contract.customer_id, "point": contract.supply_point.number}
    return client.post(admin_url(Contract, "change", contract.pk), values | changes)


def change_size(client, contract, day, amperes):
    values = {"effective_from": day, "plan": plan_id("nanaco-eco-b"), "amperes": amperes}
    return client.post(admin_url(Contract, "conditions", contract.pk), values)


def test_a_contract_entered_by_hand_is_billed(boss):
    assert add(boss).status_code == 302
    contract = Contract.objects.get()
    factories.add_total(contract)
    factories.run_bills()
    assert (contract.nanaco, factories.invoice_of(contract).total) == ("7600123456789012", 6968)


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"amperes": "25"}, "amperes", "no 25 A contract"),
        ({"nanaco": "760012345678901"}, "nanaco", "15 digits"),
        ({"nanaco": ""}, "nanaco", "earns points"),
        ({"end": "2026-01-01"}, "end", "after the start"),
        ({"reading_day": "32"}, "reading_day", "more than 31"),
        ({"point": "03" + POINT[2:]}, "point", "Chubu"),
        ({"bank_code": "1"}, "branch_code", "complete"),
        ({"rate_basic": "100"}, "rate_basic", "no agreed price"),
    ],
)
def test_a_bad_contract_is_refused_at_its_field(boss, changes, field, cause):
    assert cause in errors_of(add(boss, **changes))[field]
    assert not SupplyPoint.objects.exists()


def test_overlaps_and_repeated_ids_are_refused(boss):
    add(boss)
    assert "overlaps contract NEW" in errors_of(add(boss, code="SECOND", start="2026-03-01"))["point"]
    assert list(errors_of(add(boss))) == ["code"]


def test_an_exception_is_recorded_with_who_made_it(boss):
    add(boss, point="03" + POINT[2:], exception="Agreed")
    assert list(Contract.objects.get().exceptions.values_list("rule", "recorded_by")) == [("area", "boss")]


def test_agreed_prices_are_fields_and_stay_exact(boss):
    site = {"plan": "milife-hv-business", "point": "02" + POINT[2:], "amperes": "", "nanaco": ""}
    site |= {"rate_basic": "1,690.70", "rate_summer": "31.67"}
    assert list(errors_of(add(boss, **site))) == ["rate_other"]
    add(boss, **site, rate_other="30.47")
    assert Contract.objects.get().conditions.get().rates == factories.HV_RATES


def test_moving_an_unbilled_start_moves_its_conditions(boss):
    contract = factories.make_contract()
    edit(boss, contract, start="2026-01-05")
    assert contract.conditions.get().effective_from == date(2026, 1, 5)


def test_billed_history_is_out_of_reach(boss):
    contract = factories.make_invoice().contract
    assert edit(boss, contract, start="2025-01-01", reading_day=1, site_address="Moved").status_code == 302
    contract.refresh_from_db()
    assert (contract.start, contract.reading_day, contract.site_address) == (date(2026, 1, 10), 10, "Moved")
    assert "are billed" in errors_of(change_size(boss, contract, "2026-02-01", 40))["effective_from"]
    for record in (contract, contract.customer, contract.supply_point):
        boss.post(admin_url(record, "delete", record.pk), {"post": "yes"})
        assert type(record).objects.filter(pk=record.pk).exists()


def test_billed_days_are_corrected_on_purpose(boss, as_if_committed):
    invoice = factories.make_invoice()
    url = admin_url(Contract, "conditions", invoice.contract_id)
    values = {"effective_from": "2026-01-10", "plan": plan_id("nanaco-eco-b"), "amperes": 40}
    assert list(errors_of(boss.post(url, values | {"corrects_billed": "on"}))) == ["reason"]
    boss.post(url, values | {"corrects_billed": "on", "reason": "Entered wrongly"})
    assert invoice.flag.new_amount == 6968 + 1144 - 858
    page = boss.post(admin_url(Contract, "move_out", invoice.contract_id), {"end": "2026-02-01"})
    assert f"Invoice {invoice.number} rests on one total" in page.text


def test_a_held_contract_that_was_never_billed_can_be_deleted(boss):
    contract = factories.make_contract()
    factories.run_bills()
    assert contract.holds.exists()
    boss.post(admin_url(Contract, "delete", contract.pk), {"post": "yes"})
    assert not Contract.objects.exists()


def test_a_change_of_size_adds_dated_conditions(boss):
    contract = factories.make_invoice().contract
    assert list(errors_of(change_size(boss, contract, "2026-02-10", 25))) == ["amperes"]
    change_size(boss, contract, "2026-02-10", 40)
    assert list(contract.conditions.values_list("effective_from", "amperes")) == [
        (date(2026, 1, 10), 30),
        (date(2026, 2, 10), 40),
    ]


def test_relief_begins_after_the_billed_months(boss):
    contract = factories.make_invoice().contract
    url, relief = admin_url(Contract, "relief", contract.pk), {"ratio": "0.8", "share": "1"}
    assert "already billed" in errors_of(boss.post(url, relief | {"first_bill_month": "2026-02"}))["ratio"]
    boss.post(url, relief | {"first_bill_month": "2026-03"})
    assert contract.reliefs.get().ratio == Decimal("0.8")


def test_a_customer_follows_the_imports_rules(boss):
    customer = factories.make_contract().customer
    url = admin_url(Customer, "change", customer.pk)
    values = {"name": "髙﨑", "address": "見本市1", "type": "individual", "email": "New@Example.com"}
    assert "staff login" in errors_of(boss.post(url, values | {"email": "boss@example.com"}))["email"]
    assert "only for individuals" in errors_of(boss.post(url, values | {"type": "company"}))["type"]
    boss.post(url, values)
    customer.refresh_from_db()
    assert (customer.name, customer.user.email) == ("髙﨑", "new@example.com")
    boss.post(admin_url(Customer, "add"), values | {"code": "SECOND"})
    assert Customer.objects.get(code="SECOND").user == customer.user


def test_a_customer_without_an_address_gets_a_login_when_one_is_entered(boss):
    values = {"name": "見本", "address": "見本市1", "type": "individual", "delivery": "email"}
    values |= {"name_kana": "みほん", "postcode": "4600001", "email": "なし"}
    assert "on paper" in boss.post(admin_url(Customer, "add"), values | {"code": "C"}, follow=True).text
    customer = Customer.objects.get(user=None, delivery="paper", name_kana="ミホン", postcode="460-0001")
    contract, url = factories.make_contract(customer=customer), admin_url(customer, "change", customer.pk)
    assert "None until an e-mail address is entered" in boss.get(url).text
    assert boss.get(admin_url(customer, "invite", customer.pk)).status_code == 404

    boss.post(url, values | {"email": "a..b.@example.jp"})

    assert Customer.objects.values_list("user__email", "delivery").get() == ("a..b.@example.jp", "email")
    assert contract.events.get().changes == [
        ["email", None, "a..b.@example.jp"],
        ["delivery", "paper", "email"],
    ]


def test_a_new_occupant_needs_no_address_and_takes_the_postcode(boss):
    old = factories.make_contract(customer=factories.make_customer(postcode="460-0001", phone="0520000000"))
    values = {
        "start": "2026-01-25",
        "code": "NEW",
        "customer_code": "C",
        "name": "見本",
        "type": "individual",
    }
    values |= {"plan": plan_id("nanaco-eco-b"), "amperes": 30, "nanaco": old.nanaco, "name_kana": "ﾐﾎﾝ"}
    boss.post(admin_url(Contract, "occupant", old.pk), values)
    new = Customer.objects.values_list("name_kana", "postcode", "phone", "delivery", "user").get(code="C")
    assert new == ("ミホン", "460-0001", "", "paper", None)


def test_a_japan_post_account_is_entered_and_shown_as_given(boss):
    contract = factories.make_contract()
    post = {"bank_code": "9900", "branch_code": "10530", "account_holder": "ミホン"}
    assert list(errors_of(edit(boss, contract, **post, account_number="1234567"))) == ["account_number"]
    edit(boss, contract, **post, account_number="12345671")
    assert Contract.objects.values_list("branch_code", "account_number").get() == ("058", "1234567")
    page = boss.get(admin_url(Contract, "change", contract.pk)).text
    assert all(text in page for text in ("9900 ゆうちょ", "058 〇五八", 'value="10530"', 'value="12345671"'))


def test_bank_names_are_given_as_codes_are_typed(boss):
    def names(bank, branch):
        return list(
            boss.get("/admin/bank-names/", {"bank_code": bank, "branch_code": branch}).json().values()
        )

    assert names("１", "1") == ["みずほ", "東京営業部"]
    assert names("9999", "") == ["(not listed)"]
    assert names("../x", "1") == []
