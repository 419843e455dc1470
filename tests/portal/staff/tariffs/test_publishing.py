import pytest

from billing.notices.models import Notice
from portal.staff.core.components import admin_url
from tariffs.models import PlanVersion
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.tariffs.drafting import form_values, make_draft, submit
from tests.support import factories

PRICE = "terms-energy-bands-0-tiers-0-price"
PAGES = ("edit", "preview", "approve", "publish", "discard")


def do(client, page, draft, changes=None):
    return submit(client, admin_url(draft, page, draft.pk), changes)


def is_published(draft):
    return PlanVersion.objects.get(pk=draft.pk).published_at is not None


def test_a_revision_shows_what_differs_and_who_did_it_and_is_announced(boss):
    factories.make_contract()
    draft = make_draft()
    do(boss, "edit", draft, {PRICE: "21.50", "terms-minimum-clause": "9(9)"})
    do(boss, "edit", draft)
    do(boss, "publish", draft)
    steps = [(event.kind, event.user.username) for event in draft.events.all()]
    assert steps == [("drafted", "drafter"), ("edited", "boss"), ("published", "boss")]
    page = boss.get(admin_url(draft, "change", draft.pk)).text
    assert "The first 120 kWh: 20.93 yen/kWh → 21.50 yen/kWh" in page
    assert "→ 9(9)" in page
    assert Notice.objects.get().effective_on == draft.effective_from


def test_a_published_version_is_frozen(boss, settings):
    draft = make_draft()
    opened = form_values(boss.get(admin_url(draft, "edit", draft.pk)))
    do(boss, "publish", draft)
    settings.TARIFF_SECOND_APPROVAL = True
    for page in PAGES:
        assert boss.post(admin_url(draft, page, draft.pk), opened | {PRICE: "1"}).status_code == 404
    assert PlanVersion.objects.get(pk=draft.pk).document == draft.document


@pytest.mark.parametrize("page", PAGES)
def test_nothing_is_done_to_a_draft_that_changed_since_it_was_seen(boss, clerk, settings, page):
    settings.TARIFF_SECOND_APPROVAL = True
    draft = make_draft()
    url = admin_url(draft, page, draft.pk)
    opened = form_values(boss.get(url))
    do(clerk("change_planversion"), "edit", draft, {PRICE: "99"})
    assert "edited since" in errors_of(boss.post(url, opened))["__all__"]
    assert draft.events.count() == 2


def test_a_second_person_approves_and_an_edit_voids_it(boss, clerk, settings):
    settings.TARIFF_SECOND_APPROVAL = True
    draft, second = make_draft(), clerk("change_planversion")
    do(boss, "edit", draft, {PRICE: "21"})
    assert "must approve" in errors_of(do(boss, "publish", draft))["__all__"]
    assert "someone else" in errors_of(do(boss, "approve", draft))["__all__"]
    do(second, "approve", draft)
    do(boss, "edit", draft, {PRICE: "22"})
    assert "must approve" in errors_of(do(boss, "publish", draft))["__all__"]
    do(second, "approve", draft)
    assert list(errors_of(do(boss, "publish", draft, {"effective_from": "2060-01-01"}))) == ["effective_from"]
    do(boss, "publish", draft)
    assert is_published(draft)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"basic": {"table": {40: 1144}}}, "has no 30 A contract"),
        ({"size": {"unit": "kva"}, "basic": {"per_unit": 286}}, "not sized in A"),
        ({"basic": {"per_unit": "basic"}}, "needs the agreed price"),
    ],
)
def test_a_version_that_a_contract_cannot_be_billed_on_is_refused(boss, rules, message):
    contract, draft = factories.make_contract(), make_draft(**rules)
    error = errors_of(do(boss, "publish", draft))["__all__"]
    assert message in error
    assert contract.code in error
    contract.end = draft.effective_from
    contract.save()
    do(boss, "publish", draft)
    assert is_published(draft)


def test_points_need_every_contract_to_have_a_nanaco_number(boss):
    factories.make_contract("greena-power", kw=5)
    draft = make_draft("greena-power", points={"yen_per_point": 100})
    assert "nanaco number" in errors_of(do(boss, "publish", draft))["__all__"]


def test_a_refused_start_leaves_the_draft_as_it_was(boss):
    factories.make_invoice()
    draft = make_draft()
    assert (
        "billed" in errors_of(do(boss, "publish", draft, {"effective_from": "2026-02-01"}))["effective_from"]
    )
    assert PlanVersion.objects.get(pk=draft.pk).effective_from == draft.effective_from
    assert draft.events.count() == 1


def test_only_editors_touch_a_draft(boss, clerk):
    draft, viewer = make_draft(), clerk("view_planversion", "view_plan")
    for page in (*PAGES, "copy"):
        assert viewer.post(admin_url(draft, page, draft.pk), {"revision": 1}).status_code == 403
    assert viewer.get(admin_url(PlanVersion, "new")).status_code == 403
    do(boss, "discard", draft)
    assert [version.published_at is not None for version in draft.plan.versions.all()] == [True]
