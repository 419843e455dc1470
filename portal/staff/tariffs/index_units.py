"""The units that staff enter for one plan and bill month."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminSelectWidget

from common.months import add_months
from common.text import localised
from common.values import parse_decimal
from portal.staff.core.components import Facts, facts_of, sentence_case
from portal.staff.tariffs.index_admin import IndexAdmin
from tariffs.models import AdjustmentUnit, Plan, PlanVersion, PublishedFuelUnit

_UNITS = {"kwh": _("yen/kWh"), "kw": _("yen/kW"), "contract": _("yen a contract")}


def _sources(versions: Iterable[PlanVersion]) -> set[str]:
    return {figure.source for version in versions for figure in version.terms.figures}


class PublishedFuelUnitForm(forms.ModelForm):
    def clean_plan(self) -> Plan:
        plan = self.cleaned_data["plan"]
        versions = plan.versions.all()
        if versions and "fuel_unit" not in _sources(versions):
            if any(version.terms.fuel for version in versions):
                raise forms.ValidationError(gettext("This plan works out its unit from the fuel prices."))
            raise forms.ValidationError(gettext("This plan has no fuel adjustment."))
        return plan

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        if not given.keys() >= {"plan", "bill_month", "block_yen"}:
            return
        versions = given["plan"].versions.all()
        begun = versions.filter(effective_from__lt=add_months(given["bill_month"], 1))
        in_force = list(begun.exclude(published_at=None))[-1:] or versions
        if given["block_yen"] is None and "fuel_block" in _sources(in_force):
            self.add_error("block_yen", gettext("This plan has a minimum block. Enter its amount too."))
        elif given["block_yen"] is not None and "fuel_block" not in _sources(versions):
            self.add_error("block_yen", gettext("This plan has no minimum block. Leave this empty."))


@admin.register(PublishedFuelUnit)
class PublishedFuelUnitAdmin(IndexAdmin):
    form = PublishedFuelUnitForm
    list_display = ["bill_month", "plan", "yen_per_kwh", "block_yen"]
    list_select_related = ["plan"]


def _adjustments(versions: Iterable[PlanVersion]) -> dict[str, str]:
    """The name and unit of each adjustment whose unit staff enter, by its code."""
    return {
        figure.code: gettext("{name} ({unit})").format(name=localised(figure.name), unit=_UNITS[figure.per])
        for version in versions
        for figure in version.terms.figures
        if figure.source == "plan_unit" and figure.name
    }


class AdjustmentUnitForm(forms.ModelForm):
    """Plan and adjustment are one choice, so that no plan can be given another's adjustment."""

    adjustment = forms.ChoiceField(label=_("Plan and adjustment"), widget=UnfoldAdminSelectWidget)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["adjustment"]
        field.choices = [("", "")] + [
            (f"{plan.code}.{code}", f"{plan} / {name}")
            for plan in Plan.objects.prefetch_related("versions")
            for code, name in _adjustments(plan.versions.all()).items()
        ]
        if self.instance.pk:
            self.initial["adjustment"] = f"{self.instance.plan.code}.{self.instance.code}"

    def clean(self) -> None:
        super().clean()
        unit, given = self.instance, self.cleaned_data
        if given.keys() >= {"adjustment", "bill_month"}:
            plan, unit.code = given["adjustment"].split(".")
            unit.plan = Plan.objects.get(code=plan)
            others = unit.plan.adjustment_units.exclude(pk=unit.pk)
            if others.filter(code=unit.code, bill_month=given["bill_month"]).exists():
                self.add_error("bill_month", gettext("This month already has a unit. Change that one."))


@admin.register(AdjustmentUnit)
class AdjustmentUnitAdmin(IndexAdmin):
    form = AdjustmentUnitForm
    fields = ["adjustment", "bill_month", "yen"]
    list_display = ["bill_month", "plan", "adjustment", "yen"]
    list_select_related = ["plan"]
    parsers = {"yen": partial(parse_decimal, unit="円")}

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("plan__versions")

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        may_edit = obj is None or self.has_change_permission(request, obj)
        return self.fields if may_edit else ["plan", "code", "bill_month", "yen"]

    @admin.display(description=_("adjustment"))
    def adjustment(self, unit: AdjustmentUnit) -> str:
        return _adjustments(unit.plan.versions.all()).get(unit.code, unit.code)

    def _facts(self, request: HttpRequest, record: Any) -> Facts:
        rows = facts_of(record, ["plan", "bill_month", "yen"])
        rows.insert(1, (sentence_case(_("adjustment")), self.adjustment(record)))
        return Facts(sentence_case(self.opts.verbose_name), rows)
