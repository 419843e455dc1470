from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing.models import Flag, Hold
from billing.previews import trials
from billing.previews.effect import effect_of
from billing.previews.tasks import start_preview
from portal.staff.core.components import admin_url
from portal.staff.invoices.hold_links import remedy
from portal.staff.tariffs.index_links import indices_to_enter
from tariffs.book import TariffBook
from tariffs.models import AdjustmentUnit, PublishedFuelUnit, SpotDay
from tests.portal.staff.tariffs.drafting import form_values, submit
from tests.support import factories, market_plans

pytestmark = pytest.mark.django_db
MONTH = date(2026, 2, 1)


def start_on(code):
    plan, terms = market_plans.publish(code), market_plans.TERMS[code]
    contract = factories.make_contract(code, **({"kva": 6} if terms.size else {}))
    factories.add_half_hours(contract)
    return plan, contract


def lacking(plan, today=date(2026, 2, 12)):
    return indices_to_enter(TariffBook(), [plan], MONTH, today)


@pytest.mark.parametrize(
    ("code", "model", "typed", "changed"),
    [
        ("capacity", AdjustmentUnit, {"yen": "１２０．５円"}, {"yen": "130"}),
        (
            "block-published",
            PublishedFuelUnit,
            {"yen_per_kwh": "2.24", "block_yen": "33.66"},
            {"block_yen": "40"},
        ),
    ],
)
def test_a_missing_unit_is_entered_from_its_hold_and_rechecked_when_changed(
    boss, django_capture_on_commit_callbacks, code, model, typed, changed
):
    plan, contract = start_on(code)
    factories.run_bills(today="2026-02-12")
    url = boss.get(remedy(Hold.objects.get()).url).url
    assert [each.url for each in lacking(plan)] == [url]
    assert submit(boss, url, typed).status_code == 302
    assert lacking(plan) == []
    factories.run_bills(today="2026-02-12")
    invoice = factories.invoice_of(contract)
    review = submit(boss, admin_url(model, "change", model.objects.get(plan=plan).pk), changed)
    assert invoice.number in review.text
    with django_capture_on_commit_callbacks(execute=True):
        boss.post(review.wsgi_request.path, form_values(review))
    assert Flag.objects.get().new_amount > invoice.total


def test_a_block_amount_is_given_for_block_plans_and_no_others(boss):
    def errors(plan, **more):
        unit = {"plan": plan.pk, "bill_month": "2026-02", "yen_per_kwh": "2", **more}
        return boss.post(admin_url(PublishedFuelUnit, "add"), unit).context["adminform"].form.errors

    block = market_plans.publish("block-published")
    assert errors(block) == {"block_yen": ["This plan has a minimum block. Enter its amount too."]}
    assert list(errors(market_plans.publish("flat", fuel=market_plans.PUBLISHED), block_yen="1")) == [
        "block_yen"
    ]
    assert errors(market_plans.publish("market")) == {"plan": ["This plan has no fuel adjustment."]}
    unit = block.fuel_units.create(bill_month=MONTH, yen_per_kwh=2)
    assert [each.url for each in lacking(block)] == [admin_url(unit, "change", unit.pk)]


def test_only_adjustments_that_staff_enter_are_offered_once_a_month(boss, clerk):
    market_plans.publish("spot-linked")
    unit = market_plans.publish("capacity").adjustment_units.create(code="capacity", bill_month=MONTH, yen=1)
    again = {"adjustment": "capacity.capacity", "bill_month": "2026-02", "yen": "2"}
    form = boss.post(admin_url(AdjustmentUnit, "add"), again).context["adminform"].form
    assert form.fields["adjustment"].choices[1:] == [
        ("capacity.capacity", "見本 capacity / 容量拠出金相当額 (yen/kW)")
    ]
    assert list(form.errors) == ["bill_month"]
    far = boss.post(admin_url(AdjustmentUnit, "add"), again | {"bill_month": "2026-03", "yen": "10"})
    assert "10 is far from 1" in far.text
    assert "見本 capacity" in clerk("view_adjustmentunit").get(admin_url(unit, "change", unit.pk)).text


@pytest.mark.parametrize("code", ["market", "spot-linked"])
def test_spot_prices_are_missing_once_their_day_has_passed(boss, code):
    plan, _contract = start_on(code)
    market_plans.add_spot("2026-01-01", "2026-01-20")
    assert lacking(plan, today=date(2026, 1, 20)) == []
    assert [each.text for each in lacking(plan)] == ["Import the spot prices of Kansai"]
    factories.run_bills(today="2026-02-12")
    assert boss.get(remedy(Hold.objects.get()).url).url == admin_url(SpotDay, "changelist")


@pytest.mark.parametrize("code", ["block-published", "capacity", "spot-linked", "market", "seasons"])
def test_a_draft_is_previewed_with_the_months_figures(code):
    plan, contract = start_on(code)
    market_plans.add_spot("2026-01-01", "2026-02-10")
    plan.fuel_units.create(bill_month=MONTH, yen_per_kwh=2, block_yen=30)
    plan.adjustment_units.create(code="capacity", bill_month=MONTH, yen=Decimal(100))
    factories.run_bills(today="2026-02-12")
    document = plan.versions.get().document | {"procurement": {"unit": 1, "lowest": 0, "highest": 1}}
    draft = plan.versions.create(effective_from=date(2030, 1, 1), document=document)
    preview = trials.plan_preview(version=draft, revision=1, plan=plan)
    list(start_preview(preview))
    effect, invoice = effect_of(preview), factories.invoice_of(contract)
    assert (effect.before, effect.after) == (invoice.total, invoice.total + invoice.kwh)


def test_an_area_that_is_needed_and_has_no_prices_is_a_gap(boss):
    start_on("market")
    market_plans.add_spot("2026-01-01", "2026-01-02", area="03")
    gaps, _coverage = boss.get(admin_url(SpotDay, "changelist")).context["panels"]
    assert [areas for _days, areas in gaps.rows] == ["Tokyo", "Kansai"]
