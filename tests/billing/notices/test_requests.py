from decimal import Decimal

import pytest
from django.utils import timezone

from billing.contracts.audit import Audit
from billing.notices.models import CustomerRequest
from billing.notices.plans import withdraw_plan
from billing.notices.request_input import ChangeRequestInput, plans_on_offer
from billing.notices.requests import accept_request, decline_request, make_request
from billing.statements.models import Mail
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tests.billing.notices.conftest import plan, publish
from tests.portal.staff.conftest import errors_of
from tests.support.factories import HV_RATES, day, make_contract


def ask(contract, kind="move_out", on="2026-04-20", to=None, size=None, notice=None):
    wish = ChangeRequestInput(kind=kind, wished_on=day(on), plan=to and plan(to), size=size and Decimal(size))
    return make_request(contract=contract, wish=wish, notice=notice, now=timezone.now())


def act(reason=""):
    return Audit(by="clerk", at=timezone.now(), reason=reason)


def latest(contract):
    row = contract.conditions.last()
    return str(row.effective_from), row.plan.code, row.contract_terms().size


def test_asking_changes_nothing_and_accepting_waits_for_the_reading_day():
    contract = make_contract()
    request = ask(contract, "plan", to="nanaco-eco-c", size="8")
    assert (contract.conditions.count(), contract.events.count(), Mail.objects.count()) == (1, 0, 0)
    with pytest.raises(Refusal, match="waiting for our answer"):
        ask(contract)
    accept_request(request=request, act=act())
    assert latest(contract) == ("2026-05-10", "nanaco-eco-c", 8)
    assert "8 kVA" in Mail.objects.get(key__startswith="request:").text
    with pytest.raises(Refusal, match="already been answered"):
        decline_request(request=request, act=act("No"))


def test_a_change_of_plan_does_not_wait_past_the_rise_that_it_avoids():
    contract = make_contract()
    request = ask(contract, "plan", to="nanaco-eco-c", size="8", notice=publish("2026-05-01"))
    accept_request(request=request, act=act())
    assert latest(contract)[0] == "2026-05-01"


def test_the_window_includes_its_last_day(set_today):
    first, second, notice = make_contract(), make_contract(), publish("2026-05-01")
    set_today("2026-04-01")
    assert ask(first, notice=notice).status == "open"
    set_today("2026-04-02")
    with pytest.raises(Refusal, match="takes no requests"):
        ask(second, notice=notice)


@pytest.mark.parametrize(
    ("wish", "field"),
    [
        ({"on": "2026-03-01"}, "wished_on"),
        ({"on": "9999-12-31"}, "wished_on"),
        ({"on": "2026-12-02"}, "wished_on"),  # It would lengthen the contract.
        ({"kind": "size", "size": "35"}, "size"),
        ({"kind": "size", "size": "40.5"}, "size"),
        ({"kind": "size"}, "size"),
        ({"kind": "plan"}, "plan"),
        ({"kind": "plan", "to": "nanaco-eco-c"}, "size"),
        ({"kind": "plan", "to": "nanaco-eco-c", "size": "5"}, "size"),
        ({"kind": "plan", "to": "greena-night-a"}, "supply_point"),
    ],
)
def test_what_could_not_be_accepted_is_refused(wish, field):
    with pytest.raises(Refusal) as refusal:
        ask(make_contract(end="2026-12-01"), **wish)
    assert refusal.value.field == field
    assert not CustomerRequest.objects.exists()


def test_a_commitment_stops_neither_leaving_nor_escaping_a_withdrawn_plan():
    contract = make_contract("greena-power", kw=10)
    with pytest.raises(Refusal, match="cannot change before 2027-01-10"):
        ask(contract, "plan", to="tapros-power", size="8")
    assert ask(make_contract("greena-power", kw=10)).status == "open"
    withdraw_plan(plan=plan("greena-power"), day=day("2026-05-01"), today=timezone.localdate())
    with pytest.raises(Refusal, match="withdrawn from 2026-05-01"):
        ask(contract, on="2026-05-02")
    request = ask(contract, "plan", to="tapros-power", size="8")
    with pytest.raises(Refusal, match="Confirm this first"):
        accept_request(request=request, act=act())
    assert CustomerRequest.objects.get(pk=request.pk).status == "open"


def test_only_plans_that_fit_are_offered():
    def offered(contract):
        return {offer.code for offer, _ in plans_on_offer(contract, day("2026-04-10"))}

    assert offered(make_contract()) == {"nanaco-eco-c"}
    assert offered(make_contract("greena-night-a")) == set()
    works = offered(make_contract("milife-hv-business", rates=HV_RATES))
    assert "milife-hv-power-s" in works
    assert not {"milife-hv-business-tou", "milife-ehv-a", "milife-hv-reserve-a"} & works


def test_staff_accept_and_decline(boss, clerk):
    leaving, growing = ask(make_contract()), ask(make_contract(), "size", size="40")
    accept, decline = admin_url(leaving, "accept", leaving.pk), admin_url(growing, "decline", growing.pk)
    assert clerk("view_customerrequest").get(accept).status_code == 403
    assert boss.post(accept, {"effective_from": "2026-04-21"}).status_code == 302
    assert "reason" in errors_of(boss.post(decline))
    boss.post(decline, {"reason": "工事が必要です"})
    outcomes = CustomerRequest.objects.order_by("pk").values_list("status", "decided_by", "contract__end")
    assert list(outcomes) == [("accepted", "boss", day("2026-04-21")), ("declined", "boss", None)]
    assert "工事が必要です" in Mail.objects.get(customer=growing.contract.customer).text
    assert growing.contract.conditions.count() == 1
