from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st

from billing.previews import trials
from billing.previews.effect import MOST_BARS, Bar, effect_of, histogram, progress
from billing.previews.tasks import resume_previews, start_preview
from common.errors import Refusal
from portal.staff.core.components import admin_url
from tariffs.models import Plan, SpotDay
from tariffs.plan_files.templates import templates
from tests.portal.staff.tariffs.drafting import make_draft, submit
from tests.support import factories

pytestmark = pytest.mark.django_db


def planned(draft, plan=None):
    return trials.plan_preview(version=draft, revision=1, plan=plan or draft.plan)


def effect(draft, plan=None):
    preview = planned(draft, plan)
    list(start_preview(preview))
    return effect_of(preview)


def test_a_preview_sums_by_customer_and_sets_aside_what_it_cannot_price(monkeypatch):
    monkeypatch.setattr(trials, "CHUNK_SIZE", 2)
    first = factories.make_invoice()
    factories.make_invoice(customer=first.customer)
    dropped = factories.make_invoice(amperes=40)
    preview = planned(make_draft(basic={"table": {30: 958}}))
    chunks = list(preview.chunks.order_by("pk"))
    trials.price_chunk(chunk_id=chunks[0].pk)
    assert progress(preview) == (2, 3)
    for chunk in chunks:
        trials.price_chunk(chunk_id=chunk.pk)
    found = effect_of(preview)
    assert (found.contracts, found.before, found.after) == (2, 2 * 6968, 2 * 7068)
    assert found.histogram == [Bar(200, 200, 1)]
    assert found.unpriced == {"This plan has no 40 A contract. Its sizes are 30.": [dropped.contract_id]}


def test_a_chunk_takes_no_more_queries_with_more_contracts():
    counts = []
    for more in (1, 3):
        for _ in range(more):
            factories.make_invoice()
        chunk = planned(make_draft()).chunks.get()
        with CaptureQueriesContext(connection) as captured:
            trials.price_chunk(chunk_id=chunk.pk)
        counts.append(len(captured))
    assert counts[0] == counts[1]


def test_half_hours_are_measured_again_in_the_drafts_bands():
    factories.add_half_hours(factories.make_contract(), [1000] * 2 + [0] * 46)
    factories.run_bills()
    night = {
        "name": {"ja": "夜"},
        "windows": [{"start": "00:00", "end": "00:30"}],
        "tiers": [{"price": "10.93"}],
    }
    found = effect(
        make_draft(energy={"bands": [night, {"name": {"ja": "昼"}, "tiers": [{"price": "20.93"}]}]})
    )
    # Half of 62 kWh falls in the band that is 10 yen cheaper.
    assert found.after - found.before == -310


def test_a_market_price_is_previewed_once_the_spot_prices_are_in():
    factories.add_half_hours(factories.make_contract(), [1000] + [0] * 47)
    factories.run_bills()
    draft = make_draft(market={"loss_percent": 0})
    assert list(effect(draft).unpriced) == [
        "Days without spot prices: 31, the first on 2026-01-10, in area 04."
    ]
    for offset in range(31):
        SpotDay.objects.create(area="04", day=date(2026, 1, 10) + timedelta(offset), prices=[1000] * 48)
    found = effect(draft)
    assert found.after - found.before == 31 * 11


def test_a_plan_without_a_size_is_previewed_and_cannot_gain_one_under_its_contracts(boss):
    Plan.objects.create(code="block", name_ja="見本").versions.create(
        effective_from=date(2020, 1, 1),
        published_at=timezone.now(),
        document=templates()["block"].terms.model_dump(mode="json"),
    )
    factories.add_total(factories.make_contract("block"))
    factories.run_bills()
    draft = make_draft("block", block={"kwh": 15, "charge": "655.55"})
    found = effect(draft)
    assert found.after - found.before == 100
    assert "655.55" in boss.get(admin_url(draft, "change", draft.pk)).text
    sized = make_draft("block", **templates()["kva"].terms.model_dump(mode="json"))
    assert list(effect(sized).unpriced) == ["This plan needs the contract's size in kVA."]
    assert "cannot be published" in boss.get(admin_url(sized, "change", sized.pk)).text


def test_a_plan_without_bills_is_tried_on_anothers_contracts_but_not_in_another_unit():
    invoice, draft = factories.make_invoice(), make_draft("nanaco-eco-c")
    with pytest.raises(Refusal, match="No bill has been issued"):
        planned(draft)
    found = effect(draft, Plan.objects.get(code="nanaco-eco-b"))
    assert found.unpriced == {"This plan is not sized in A.": [invoice.contract_id]}


def test_a_month_that_has_only_begun_is_passed_over():
    contracts = [factories.make_invoice().contract for _ in range(3)]
    factories.add_fuel_prices("2026-03")
    for contract, month in zip(contracts, (2, 3), strict=False):
        factories.add_total(contract, start="2026-02-10", end="2026-03-10")
        factories.run_bills("2026-03")
        assert planned(make_draft()).bill_month.month == month


def test_the_page_shows_progress_then_the_effect_until_an_edit(boss):
    factories.make_invoice()
    draft = make_draft(basic={"table": {30: 958}})
    preview, url = planned(draft), admin_url(draft, "change", draft.pk)
    assert "0 of 1 contracts" in boss.get(url).text
    list(start_preview(preview))
    assert "+100 yen (+1.4%)" in boss.get(url).text
    submit(boss, admin_url(draft, "edit", draft.pk), {"terms-basic-table-0-charge": "959"})
    page = boss.get(url).text
    assert "edited since its preview" in page
    assert "+100 yen" not in page


@given(st.lists(st.integers(-(10**7), 10**7) | st.integers(-20, 20), min_size=1))
def test_each_change_is_in_one_bar_and_no_bar_mixes_rises_and_falls(changes):
    bars = histogram(changes)
    assert len(bars) <= MOST_BARS
    assert sum(bar.customers for bar in bars) == len(changes)
    for bar in bars:
        assert bar.customers == sum(bar.lowest <= change <= bar.highest for change in changes)
        assert bar.lowest * bar.highest > 0 or bar.lowest == bar.highest == 0


def test_a_preview_whose_tasks_were_lost_is_finished_by_the_sweeper():
    factories.make_invoice()
    preview = planned(make_draft())
    resume_previews()
    assert progress(preview) == (1, 1)
