import pytest
from django.utils import timezone

from billing.contracts.models import Conditions
from billing.contracts.validation import review_contract
from billing.invoicing.models import Hold, Invoice
from billing.notices.models import Notice
from billing.notices.plans import publish_version, withdraw_plan
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.comparing import may_raise_a_bill
from tariffs.models import Plan
from tariffs.terms import Terms
from tests.billing.contracts.rows import home
from tests.billing.notices.conftest import FIRST_TIER, edited, plan, publish
from tests.support.factories import add_total, day, make_contract, make_invoice, run_bills

TODAY = day("2026-03-01")


def test_a_rise_needs_more_than_thirty_days():
    make_contract()
    with pytest.raises(Refusal, match=r"more than 30 days ahead\. It can start on 2026-04-01"):
        publish("2026-03-31")
    assert plan().versions.exclude(published_at=None).count() == 1
    assert not Notice.objects.exists()
    notice = publish("2026-04-01")
    assert (notice.effective_on, notice.respond_by) == (day("2026-04-01"), day("2026-03-02"))
    assert "The first 120 kWh: 20.93 yen/kWh → 31.50 yen/kWh" in notice.body_en
    assert "until 2 Mar 2026" in notice.body_en
    assert "taken to have accepted" in notice.body_en
    assert "25.25" not in notice.body_en
    assert "2026年3月2日" in notice.body_ja


@pytest.mark.parametrize("code", ["nanaco-eco-b", "greena-power"])
def test_a_cut_is_announced_by_the_day_before(code):
    make_contract(code)
    with pytest.raises(Refusal, match="after today"):
        publish("2026-03-01", {FIRST_TIER: "10.00"}, code)
    assert publish("2026-03-02", {FIRST_TIER: "10.00"}, code).respond_by is None


def test_dropping_the_notice_period_takes_the_notice_period():
    make_contract()
    with pytest.raises(Refusal, match="30 days"):
        publish("2026-03-10", {"changes.price_rise_notice_days": 0})


@pytest.mark.parametrize(
    ("changes", "may_raise"),
    [
        ({FIRST_TIER: "20.92", "basic.table.30": "800", "basic.clause": "new"}, False),
        ({"minimum": None, "points.yen_per_point": 100, "fuel.base": 50000, "fuel.cap": 60000}, False),
        ({FIRST_TIER: "1.00", "basic.table.10": "286.01"}, True),
        ({FIRST_TIER: "agreed"}, True),
        ({"energy.bands.0.tiers.0.up_to": 100}, True),
        ({"fuel.rate": "0.1"}, True),  # It shrinks reductions too.
        ({"fuel.cap": None}, True),
        ({"points": None}, True),
        ({"rounding.charge": "up"}, True),
        ({"discount": {"yen": 1, "up_to_kwh": 1}, "minimum.charge": "300"}, True),
    ],
)
def test_only_a_provable_cut_is_no_rise(changes, may_raise):
    old, new = (Terms.model_validate(edited("nanaco-eco-b", each)) for each in ({}, changes))
    assert may_raise_a_bill(old, new) is may_raise


def test_rules_that_come_go_or_move_are_listed():
    changes = {"minimum": None, "energy.bands.0.tiers.0.up_to": 100, "discount": {"yen": 5, "up_to_kwh": 1}}
    body = publish("2026-05-01", changes).body_en
    assert "Minimum monthly charge: 258.24 yen → None" in body
    assert "Saving discount: None → 5.00 yen/A off" in body
    assert "The first 120 kWh → The first 100 kWh" in body


def test_a_first_version_starts_on_any_day_and_is_published_once():
    new = Plan.objects.create(code="sample", name_ja="見本")
    version = new.versions.create(effective_from=day("2020-01-01"), document=edited("nanaco-eco-b", {}))
    assert publish_version(version=version, today=TODAY, now=timezone.now()) is None
    assert TariffBook().versions(new.pk) == [version]
    with pytest.raises(Refusal, match="already published"):
        publish_version(version=version, today=TODAY, now=timezone.now())


def test_a_version_follows_the_latest_and_the_billed_days():
    make_invoice(end="2026-02-10")
    with pytest.raises(Refusal, match="before 2026-02-10 are billed"):
        publish("2026-02-09")
    assert publish("2026-02-10") is None  # Nobody has the plan from that day.
    with pytest.raises(Refusal, match="after the latest"):
        publish("2026-02-10")


def test_a_withdrawal_is_announced_beforehand_and_once():
    with pytest.raises(Refusal, match="after today"):
        withdraw_plan(plan=plan(), day=TODAY, today=TODAY)
    assert withdraw_plan(plan=plan(), day=day("2026-03-02"), today=TODAY).respond_by == TODAY
    with pytest.raises(Refusal, match="already been announced"):
        withdraw_plan(plan=plan(), day=day("2026-04-01"), today=TODAY)


def test_a_withdrawn_plan_keeps_its_contracts_and_takes_no_others():
    staying, other = make_contract(), make_contract("nanaco-eco-c", kva=8)
    withdraw_plan(plan=plan(), day=day("2026-09-01"), today=TODAY)
    wanted = Conditions(plan=plan(), amperes=40, effective_from=day("2026-04-10"))
    assert review_contract(staying, wanted, TariffBook()) == {}
    with pytest.raises(Refusal, match="takes no more contracts"):
        review_contract(other, wanted, TariffBook())


@pytest.mark.parametrize(("withdrawn", "held"), [("2026-02-09", ["plan"]), ("2026-02-10", [])])
def test_days_after_a_withdrawal_hold_the_bill(withdrawn, held):
    add_total(make_contract())
    withdraw_plan(plan=plan(), day=day(withdrawn), today=day("2026-01-15"))
    run_bills()
    assert [hold.reason for hold in Hold.objects.all()] == held
    assert Invoice.objects.exists() != bool(held)


def test_a_withdrawn_plans_contracts_can_be_imported_again_but_no_new_ones(load, refused):
    load(home())
    withdraw_plan(plan=plan(), day=day("2026-09-01"), today=TODAY)
    assert load(home()).unchanged == 1
    load(home(amperes="40"))
    assert "takes no more contracts" in refused(home(2))[2, "plan"]
