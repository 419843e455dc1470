import re
from decimal import Decimal
from typing import get_args

import pytest
from pydantic import BaseModel

from portal.staff.core.components import admin_url
from portal.staff.tariffs.editor.tree import OpenBlock, OpenEntry, OpenRows
from tariffs.models import Plan, PlanVersion
from tariffs.plan_files import read_plan_file
from tariffs.plan_files.templates import templates
from tariffs.terms import Terms
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.tariffs.drafting import form_values, make_draft, submit
from tests.support import market_plans

BAND = "terms-energy-bands-0"
OPTION = {"terms-options": ["o"], "o-code": "web", "o-rule-name-ja": "割引", "o-rule-monthly": "▲55"}


def edit(client, draft, changes=None):
    return submit(client, admin_url(draft, "edit", draft.pk), changes)


def errors_by_place(part):
    if isinstance(part, OpenEntry):
        return {part.field.html_name: part.errors[0]} if part.errors else {}
    errors = {part.prefix: part.errors[0]} if part.errors else {}
    for child in part.parts if isinstance(part, OpenBlock) else part.rows:
        errors |= errors_by_place(child)
    return errors


def test_every_shipped_plan_comes_through_the_form_unchanged(boss):
    shipped = list(PlanVersion.objects.select_related("plan"))
    assert len(shipped) == 28
    for version in shipped:
        code = f"copy-{version.pk}"
        submit(boss, admin_url(PlanVersion, "new", copy=version.plan.code), {"code": code, "name_ja": "見本"})
        assert PlanVersion.objects.get(plan__code=code, published_at=None).terms == version.terms


@pytest.mark.parametrize("code", templates())
def test_every_template_comes_through_the_form_unchanged(boss, code):
    submit(boss, admin_url(PlanVersion, "new", template=code), {"code": "new", "name_ja": "見本"})
    assert PlanVersion.objects.get(plan__code="new").terms == templates()[code].terms


def test_every_kind_of_plan_comes_through_the_form_unchanged(boss):
    for code, terms in market_plans.TERMS.items():
        market_plans.publish(code)
        submit(boss, admin_url(PlanVersion, "new", copy=code), {"code": f"copy-{code}", "name_ja": "見本"})
        assert PlanVersion.objects.get(plan__code=f"copy-{code}").terms == terms


def test_the_rules_that_no_template_has_come_through_the_form_and_a_file(boss, tmp_path):
    name, spot = (
        {"ja": "見本", "en": "Sample"},
        {"upper": "11.6", "lower": 5, "loss_percent": "6.9", "start": "08:00"},
    )
    draft = make_draft(
        basic={"per_unit": "9.4", "per_day": True},
        market={"loss_percent": "6.9", "fee": "0.01", "floor": 0, "cap": 80, "unit_rounding": "up"},
        seasons={"year": {"name": name, "ranges": [{"first": "04-01", "last": "03-31"}]}},
        energy={
            "bands": [{"windows": [{"season": "year"}], "tiers": [{"season_prices": {"year": "agreed"}}]}]
        },
        options={"a": {"name": name, "percent": -8, "cap": 3300}, "b": {"name": name, "per_kwh": "-0.2"}},
        adjustments={
            "a": {"name": name, "per": "kw", "deemed_kw": 3},
            "b": {"name": name, "per": "kwh", "from_spot": spot},
        },
        points={"yen_per_point": 100, "base": "total", "scheme": name, "number_pattern": r"\d{12}"},
    )
    assert edit(boss, draft).status_code == 302
    assert PlanVersion.objects.get(pk=draft.pk).revision == 1
    page = boss.get(admin_url(draft, "change", draft.pk)).text
    assert "needs a unit of “Sample”" in page
    assert "spot prices. Import" in page
    (tmp_path / "plan.yaml").write_bytes(boss.get(admin_url(draft, "export", draft.pk)).content)
    assert read_plan_file(tmp_path / "plan.yaml")[0].terms == draft.terms


def test_a_post_without_the_newer_fields_still_saves(boss):
    draft = make_draft()
    url = admin_url(draft, "edit", draft.pk)
    newer = r"terms-(block|market|points-(?!on|yen|clause))|.*(tiers-.-charge|_step|block_rate)$"
    posted = {name: value for name, value in form_values(boss.get(url)).items() if not re.match(newer, name)}
    assert boss.post(url, posted).status_code == 302
    assert PlanVersion.objects.get(pk=draft.pk).revision == 1


def test_the_form_has_a_place_for_every_field_of_the_terms(boss):
    def fields_of(kind):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                yield (name,)
                yield from ((name, *path) for path in fields_of(field.annotation))
        for inner in get_args(kind):
            yield from fields_of(inner)

    def places_of(part):
        children = part.new_row.parts if isinstance(part, OpenRows) else getattr(part, "parts", [])
        own = (part.layout.key,) if part.layout.key else ()
        # A mapping's rows hold each rule under a key of their own.
        own = () if own == ("rule",) else own
        return {own, *((*own, *path) for child in children for path in places_of(child))}

    editor = boss.get(admin_url(PlanVersion, "new")).context["view"].editor
    # These two are typed as their members: line and source, and ja and en.
    assert set(fields_of(Terms)) - places_of(editor) == {
        ("basic", "reserve_shares"),
        ("energy", "bands", "name"),
    }


def test_numbers_are_read_as_clerks_type_them_and_rows_come_and_go(boss):
    draft = make_draft()
    changes = {
        "terms-basic-table": ["terms-basic-table-3", "terms-basic-table-70", "terms-basic-table-71"],
        "terms-basic-table-70-size": "７０",
        "terms-basic-table-70-charge": "２，００２．５０円",
        "terms-holidays-dates": "1/2、１２月３１日",
        "terms-minimum-on": [],
        "terms-basic-per_unit": "not read, as the plan has a table",
    }
    assert edit(boss, draft, changes).status_code == 302
    terms = PlanVersion.objects.get(pk=draft.pk).terms
    assert terms.basic.table == {30: 858, 70: Decimal("2002.50")}
    assert (terms.holidays.dates, terms.minimum) == (("01-02", "12-31"), None)


@pytest.mark.parametrize(
    ("plan", "changes", "place", "message"),
    [
        ("nanaco-eco-b", {f"{BAND}-tiers-1-up_to": "100"}, f"{BAND}-tiers", "above the one before"),
        ("nanaco-eco-b", {f"{BAND}-tiers-2-up_to": "900"}, f"{BAND}-tiers", "no upper limit"),
        ("nanaco-eco-b", {f"{BAND}-tiers-0-price": "-1"}, f"{BAND}-tiers-0-price", "negative"),
        ("nanaco-eco-b", {f"{BAND}-tiers": []}, f"{BAND}-tiers", "at least one row"),
        ("nanaco-eco-b", {f"{BAND}-tiers": list("abcdefghijk")}, f"{BAND}-tiers", "at most 10"),
        ("nanaco-eco-b", {"terms-basic-table-1-size": "10"}, "terms-basic-table-1-size", "twice"),
        ("nanaco-eco-b", {"terms-fuel-cap": "1"}, "terms-fuel", "below the base"),
        ("nanaco-eco-b", {"terms-summer-last": "02-30"}, "terms-summer-last", "not a day"),
        ("nanaco-eco-b", {"terms-energy-on": []}, "terms-energy", "every other plan needs one"),
        ("nanaco-eco-b", {"terms-excess-on": "on", "terms-excess-multiplier": "2"}, "terms-excess", "per kW"),
        ("nanaco-eco-b", {f"{BAND}-tiers-0-price": ""}, f"{BAND}-tiers-0-price", "needs a price"),
        ("nanaco-eco-b", {f"{BAND}-tiers-0-charge": "9"}, f"{BAND}-tiers-0-charge", "no price per kWh"),
        ("nanaco-eco-b", {"terms-size-unit": "none"}, "terms-size", "needs a contract size"),
        ("nanaco-eco-b", {"terms-fuel-method": "none"}, "terms-fuel", "do without fuel"),
        (
            "nanaco-eco-b",
            {"terms-basic-power_factor_step": "5"},
            "terms-basic-power_factor_step",
            "base power",
        ),
        ("nanaco-eco-b", OPTION | {"o-code": "割引"}, "o-code", "cannot be used"),
        ("nanaco-eco-b", OPTION | {"o-rule-cap": "1"}, "o-rule-cap", "Only a percentage"),
        ("nanaco-eco-b", OPTION | {"o-rule-percent": "-101"}, "o-rule-percent", "less than -100"),
        ("nanaco-eco-b", OPTION | {"o-rule-monthly": ""}, "o-rule", "exactly one"),
        ("greena-night-a", {f"{BAND}-windows-0-season": "rainy"}, "terms-energy", "no season"),
        ("greena-night-a", {f"{BAND}-windows-0-start": "00:00"}, "terms-energy-bands", "overlap"),
        ("greena-night-a", {"terms-energy-bands": [BAND]}, "terms-energy-bands", "No time band covers 00:00"),
    ],
)
def test_a_mistake_is_shown_beside_its_section(boss, plan, changes, place, message):
    draft = make_draft(plan)
    response = edit(boss, draft, changes)
    errors = errors_by_place(response.context["view"].editor)
    assert list(errors) == [place]
    assert message in errors[place]
    assert message in response.text
    assert PlanVersion.objects.get(pk=draft.pk).revision == 1


def test_a_refused_form_keeps_what_was_typed(boss):
    url = admin_url(PlanVersion, "new", copy="greena-night-a")
    typed = form_values(boss.get(url)) | {"code": ["nanaco-eco-b"], "name_ja": ["<b>見本</b>"]}
    response = boss.post(url, typed)
    assert errors_of(response) == {"code": "Another plan has this code."}
    assert form_values(response) | {"csrfmiddlewaretoken": ""} == typed | {"csrfmiddlewaretoken": ""}
    assert Plan.objects.count() == 28
