"""Options, a fixed power factor and other points, in the back office, the portal and the API."""

import pytest
from django.contrib.auth.models import User
from django.template.loader import render_to_string

from billing.receivables.models import PointsBatch
from tests.portal.api.conftest import customer_client
from tests.portal.staff.conftest import logged_in
from tests.support import factories as f
from tests.support import market_plans
from tests.support.money import ACCOUNT, pay
from tests.support.round_plans import OPTIONS, POINTS, POWER, make_plan

SCHEME = "見本ポイント"


@pytest.fixture
def contract(db):
    make_plan("block", options=OPTIONS, points=POINTS)
    return f.make_contract("block", **ACCOUNT)


@pytest.fixture
def boss(db):
    return logged_in(User.objects.create_superuser("boss", "boss@example.com", None))


def step(client, contract, slug, **values):
    return client.post(f"/admin/contracts/contract/{contract.pk}/{slug}/", values, follow=True).text


def test_staff_add_and_end_an_option_and_the_customer_sees_it(boss, contract):
    assert "Gas bundle (gas)" in step(boss, contract, "add_option", code="gas", effective_from="2026-01-10")
    assert "already has" in step(boss, contract, "add_option", code="gas", effective_from="2026-02-10")
    assert "The options change" in step(boss, contract, "end_option", code="gas", effective_from="2050-01-10")
    response = logged_in(contract.customer.user).get("/contracts/")
    assert [(each.name, each.last_day) for each in response.context["options"]] == [
        ("Debit discount", None),
        ("Gas bundle", f.day("2050-01-09")),
    ]
    assert "The first 15 kWh" in response.text and "highest demand" not in response.text
    detail = customer_client(contract.customer).get(f"/api/v1/contracts/{contract.code}").json()
    assert detail["options"] == [{"code": "gas", "start": "2026-01-10", "end": "2050-01-10"}]


def test_the_form_asks_for_a_fixed_power_factor(boss, contract):
    change = {"plan": make_plan("power", POWER).pk, "kw": "5", "effective_from": "2026-01-10"}
    response = boss.post(f"/admin/contracts/contract/{contract.pk}/conditions/", change)
    assert list(response.context["form"].errors) == ["power_factor"]
    step(boss, contract, "conditions", **change, power_factor="90")
    assert "90%" in logged_in(contract.customer.user).get("/contracts/").text
    detail = customer_client(contract.customer).get(f"/api/v1/contracts/{contract.code}").json()
    assert detail["conditions"][0]["power_factor"] == 90


def test_the_customer_and_staff_set_the_member_number(boss, contract):
    user = contract.customer.user
    user.set_password("sample-password")
    user.save()
    client, url = logged_in(user), f"/accounts/member-number/{contract.pk}/"
    given = {"scheme": SCHEME, "password": "sample-password"}
    assert "is not a member number of Sample points" in client.post(url, given | {"member_number": "12"}).text
    assert "**** 6789" in client.post(url, given | {"member_number": "0123456789"}, follow=True).text
    assert "**** 1111" in step(boss, contract, "member_number", scheme=SCHEME, member_number="1111111111")
    detail = customer_client(contract.customer).get(f"/api/v1/contracts/{contract.code}").json()
    assert detail["member_numbers"] == {SCHEME: "**** 1111"}


def test_pages_mail_and_batches_name_the_scheme(boss, contract):
    step(boss, contract, "member_number", scheme=SCHEME, member_number="1111111111")
    f.add_total(contract)
    f.run_bills()
    pay(invoice := f.invoice_of(contract))
    client = logged_in(contract.customer.user)
    for url in ("/", "/points/", f"/invoices/{invoice.number}/"):
        text = client.get(url).text
        assert "Sample points" in text and "nanaco" not in text
    assert "2 points for each full" in text
    assert f"{SCHEME}：{invoice.points}ポイント" in render_to_string(
        "mail/statement.txt", {"invoice": invoice}
    )
    boss.post("/admin/receivables/pointsbatch/make/", {"scheme": SCHEME})
    assert PointsBatch.objects.get(scheme=SCHEME).entries.get().member_number == "1111111111"


def test_a_customer_is_told_what_a_change_of_plan_ends_and_costs(db):
    market_plans.publish("capacity"), market_plans.publish("market", market={"loss_percent": 7, "cap": 80})
    contract = f.make_contract("capacity", **ACCOUNT)
    contract.options.create(code="two_years", start=contract.start)
    client = logged_in(contract.customer.user)
    on_top = "These come on top: Fuel adjustment, 容量拠出金相当額, Renewable levy."
    assert on_top in client.get("/contracts/").text
    page = client.get(f"/plans/{contract.pk}/option/", {"plan": "market", "size": ""})
    assert [name.ja for name in page.context["offer"].options_lost] == ["口座振替割引", "2年割"]
    assert "80.00 yen/kWh (before loss and tax)" in page.text
    assert "These come on top: Renewable levy." in page.text
