"""Each step's page calls its step. The figures are tested with the steps."""

from datetime import date

from billing.contracts.models import Contract
from billing.metering.models import ReadingDate
from portal.staff.core.components import admin_url
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.test_contracts import POINT, add, edit, plan_id
from tests.support import factories


def take(client, contract, step, **values):
    url = admin_url(Contract, step, contract.pk)
    assert client.get(url).status_code == 200
    return client.post(url, values)


def kinds(contract):
    return list(contract.events.values_list("kind", flat=True))


def test_every_step_can_be_taken_and_taken_back(boss):
    contract = factories.make_contract("greena-night-a", nanaco="7600000000000001")
    change = {"effective_from": "2026-02-10", "plan": plan_id("nanaco-eco-b"), "amperes": 30}
    take(boss, contract, "conditions", **change, exception="Agreed")
    take(boss, contract, "withdraw_change", change=contract.conditions.last().pk)
    take(boss, contract, "equipment", day="2026-01-20", kind="added")
    take(boss, contract, "withdraw_equipment", change=contract.equipment_changes.get().pk)
    take(boss, contract, "reading_date", day="2026-02-12")
    boss.post(admin_url(ReadingDate, "remove", ReadingDate.objects.get().pk))
    take(boss, contract, "one_off", label="見本", amount="-1,000")
    take(boss, contract, "withdraw_one_off", charge=contract.one_offs.get().pk)
    take(boss, contract, "grant_relief", applied_on="2026-02-01", ratio="0.8", share="1")
    take(boss, contract, "revoke_relief", revoked_on="2026-07-01")
    take(boss, contract, "move_out", end="2098-01-01")
    take(boss, contract, "withdraw_move_out", reason="<i>Staying</i>")
    assert kinds(contract) == [
        *("change", "change_withdrawn", "equipment", "equipment_withdrawn"),
        *("reading_date", "reading_date_removed", "one_off", "one_off_withdrawn"),
        *("relief", "relief_revoked", "move_out", "move_out_withdrawn"),
    ]
    page = boss.get(admin_url(Contract, "change", contract.pk)).text
    assert "&lt;i&gt;Staying" in page
    assert "One-year lock on the plan" in page


def test_a_new_contract_asks_for_confirmation_and_shows_its_working(boss):
    site = {"plan": "greena-power", "point": "02" + POINT[2:], "amperes": "", "nanaco": ""}
    site |= {"breaker_amperes": "30", "wiring": "3p3w"}
    refused = add(boss, **site)
    assert "motive power only" in errors_of(refused)["__all__"]
    boxes = [name for name in refused.context["adminform"].form.fields if name.startswith("confirm_")]
    add(boss, **site, **dict.fromkeys(boxes, "on"))
    contract = Contract.objects.get()
    edit(boss, contract, site_address="Moved")
    assert (contract.conditions.get().kw, kinds(contract)) == (10, ["move_in", "amended"])
    assert "30 A × 200 V × 1.732" in boss.get(admin_url(Contract, "change", contract.pk)).text


def test_a_new_occupant_is_a_new_or_a_known_customer(boss, clerk):
    old = factories.make_contract()
    factories.add_total(old, 100, end="2026-01-25")
    new = {"start": "2026-01-25", "code": "NEW", "customer_code": "N", "type": "individual"}
    new |= {"plan": plan_id("nanaco-eco-b"), "amperes": 30, "nanaco": "7600000000000001"}
    assert "no customer" in errors_of(take(boss, old, "occupant", **new))["customer_code"]
    new |= {"name": "見本 花子", "email": "new@example.com"}
    taken = new | {"customer_code": old.customer.code}
    assert "Another customer" in errors_of(take(boss, old, "occupant", **taken))["customer_code"]
    assert take(clerk("change_contract"), old, "occupant", **new).status_code == 403
    assert "for 2,714 yen" in boss.get(take(boss, old, "occupant", **new).url).text
    assert Contract.objects.get(code="NEW").start == date(2026, 1, 25)


def test_staff_are_told_of_500_kw(boss):
    contract = factories.make_contract("milife-hv-business", rates=factories.HV_RATES)
    factories.add_total(contract, 90000, peak_kw=510, power_factor=100)
    factories.make_invoice()
    assert "has reached 510 kW" in boss.get(admin_url(Contract, "change", contract.pk)).text
    listed = boss.get(admin_url(Contract, "changelist", review="demand")).context["cl"].result_list
    assert list(listed) == [contract]
