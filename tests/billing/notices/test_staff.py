import pytest

from billing.notices.models import Notice
from portal.staff.core.components import admin_url
from tariffs.models import Levy, Plan, PowerMix, ProcurementUnit
from tariffs.models.disclosures import SOURCES
from tests.billing.notices.conftest import plan
from tests.portal.staff.conftest import errors_of
from tests.support.factories import make_contract


def test_a_free_notice_is_drafted_sent_and_then_frozen(boss):
    values = {"title_ja": "見本", "body_ja": "本文", "effective_on": "2026-04-01"}
    assert "plans" in errors_of(boss.post(admin_url(Notice, "add"), values))
    values["plans"] = [plan().pk]
    boss.post(admin_url(Notice, "add"), values)
    pk = Notice.objects.get(sent_on=None).pk
    assert "本文" in boss.get(admin_url(Notice, "announce", pk)).text
    assert boss.post(admin_url(Notice, "announce", pk)).status_code == 302
    pages = {
        page: boss.post(admin_url(Notice, page, pk), values).status_code
        for page in ("change", "delete", "announce")
    }
    assert pages == {"change": 403, "delete": 403, "announce": 404}


def test_the_plans_page_lists_who_stays_past_its_withdrawal(boss):
    staying, leaving = make_contract(code="STAYS"), make_contract(code="LEAVES", end="2026-06-01")
    boss.post(admin_url(Plan, "withdraw", plan().pk), {"day": "2026-06-01"})
    page = boss.get(admin_url(Plan, "change", plan().pk)).text
    assert staying.code in page
    assert leaving.code not in page


def test_units_and_disclosures_are_announced_once_by_those_allowed(boss, clerk):
    detail = plan().certificates.create(
        kind="fit", generation="wind", first_month="2025-04-01", last_month="2025-09-01"
    )
    unit = ProcurementUnit.objects.create(first_bill_month="2026-10-01", yen_per_kwh=6)
    pages = [
        admin_url(row, "announce", row.pk) for row in (Levy.objects.first(), PowerMix.objects.first(), detail)
    ]
    pages += [admin_url(unit, "announce_revision", unit.pk), admin_url(unit, "announce")]
    values = {"first_bill_month": "2026-04"}
    for page in pages:
        assert clerk().post(page, values).status_code == 403
        assert boss.get(page).status_code == 200
        assert boss.post(page, values).status_code == 302
        assert errors_of(boss.post(page, values)) == {"__all__": "This has already been announced."}
    assert Notice.objects.count() == 5
    assert boss.post(admin_url(Levy, "announce", Levy.objects.last().pk)).status_code == 404


@pytest.mark.parametrize(
    ("values", "error"),
    [
        ({"fiscal_year": 2025, "fit": "33.3", "coal": "33.4", "lng": "33.3"}, None),
        ({"fiscal_year": 2025, "fit": "99.9"}, "The shares must add up to 100."),
        ({"basis": "actual", "fit": 100}, "Actual figures need a fiscal year."),
        ({"fit": 100}, "The plan already has these figures for that year."),
    ],
)
def test_a_power_mix_is_whole_and_one_a_year(boss, values, error):
    values = dict.fromkeys(SOURCES, 0) | {"plan": plan().pk, "basis": "planned"} | values
    response = boss.post(admin_url(PowerMix, "add"), values)
    assert plan().power_mixes.count() == (1 if error else 2)
    assert error is None or errors_of(response) == {"__all__": error}


def test_only_the_documents_standing_plan_is_shipped():
    shipped = PowerMix.objects.values_list("plan__code", "fiscal_year", "fit", "certified")
    assert set(shipped) == {("nanaco-eco-b", None, 89, 100), ("nanaco-eco-c", None, 89, 100)}
