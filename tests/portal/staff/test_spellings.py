from datetime import date
from decimal import Decimal

import pytest
from django import forms
from django.contrib import admin

from billing.contracts.models import SupplyPoint
from common.fields import DayInput, MonthFormField, MonthInput
from portal.staff.core.components import admin_url
from portal.staff.core.forms import styled


def typed(field, text):
    return type("Form", (forms.Form,), {"value": styled(field)})({"value": text})


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        (forms.DateField, "令和7年4月1日", date(2025, 4, 1)),
        (forms.DateField, "２０２５／４／１", date(2025, 4, 1)),
        (MonthFormField, "R7.4", date(2025, 4, 1)),
        (forms.IntegerField, "１，２００", 1200),
        (forms.DecimalField, "－１．２５", Decimal("-1.25")),
    ],
)
def test_fields_take_the_spellings_of_files(field, text, value):
    form = typed(field(), text)
    assert form.is_valid()
    assert form.cleaned_data["value"] == value


@pytest.mark.parametrize(("field", "text"), [(forms.DateField, "04/05/2026"), (forms.DecimalField, "0,5")])
def test_fields_refuse_what_is_ambiguous(field, text):
    assert not typed(field(), text).is_valid()


def test_no_admin_form_has_a_stricter_box(boss):
    request = boss.get("/admin/").wsgi_request
    fields = [
        (model, name, field)
        for model, model_admin in admin.site._registry.items()
        if model_admin.has_add_permission(request)
        for name, field in model_admin.get_form(request).base_fields.items()
    ]
    assert any(isinstance(field, forms.DateField) for *_, field in fields)
    for model, name, field in fields:
        assert not isinstance(field.widget, forms.NumberInput), (model, name)
        if isinstance(field, forms.DateField):
            assert isinstance(field.widget, DayInput | MonthInput), (model, name)


def test_a_supply_point_is_found_by_its_number_with_hyphens(boss):
    point = SupplyPoint.objects.create(number="0400000000000000000001")
    found = boss.get(admin_url(SupplyPoint, "changelist", q="０４ー0000-0000-0000-0000-0001"))
    assert list(found.context["cl"].result_list) == [point]
