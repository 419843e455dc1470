from decimal import Decimal
from typing import get_args

import pytest
from pydantic import BaseModel

from portal.staff.core.components import admin_url
from portal.staff.tariffs.editor.tree import OpenBlock, OpenEntry, OpenRows
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms
from tests.portal.staff.conftest import errors_of
from tests.portal.staff.tariffs.drafting import form_values, make_draft, submit

BAND = "terms-energy-bands-0"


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
        ("nanaco-eco-b", {f"{BAND}-tiers-1-up_to": "100"}, f"{BAND}", "above the one before"),
        ("nanaco-eco-b", {f"{BAND}-tiers-2-up_to": "900"}, f"{BAND}", "no upper limit"),
        ("nanaco-eco-b", {f"{BAND}-tiers-0-price": "-1"}, f"{BAND}-tiers-0-price", "negative"),
        ("nanaco-eco-b", {f"{BAND}-tiers": []}, f"{BAND}-tiers", "at least one row"),
        ("nanaco-eco-b", {f"{BAND}-tiers": list("abcdefghijk")}, f"{BAND}-tiers", "at most 10"),
        ("nanaco-eco-b", {"terms-basic-table-1-size": "10"}, "terms-basic", "twice"),
        ("nanaco-eco-b", {"terms-fuel-cap": "1"}, "terms-fuel", "below the base"),
        ("nanaco-eco-b", {"terms-summer-last": "02-30"}, "terms-summer-last", "not a day"),
        ("nanaco-eco-b", {"terms-energy-on": []}, "terms-energy", "every other plan needs one"),
        ("nanaco-eco-b", {"terms-excess-on": "on", "terms-excess-multiplier": "2"}, "terms-excess", "per kW"),
        ("greena-night-a", {f"{BAND}-windows-0-start": "00:00"}, "terms-energy", "overlap"),
        ("greena-night-a", {"terms-energy-bands": [BAND]}, "terms-energy", "No time band covers 00:00"),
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
