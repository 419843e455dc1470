"""Actual reading dates. They are only added and removed, so that each step is checked and in the history."""

from typing import Any

from django import forms
from django.contrib import admin
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.locking import lock_supply_point
from billing.contracts.models import SupplyPoint
from billing.metering.models import ReadingDate
from billing.workflows.effects import effects_between, snapshot_of
from billing.workflows.lifecycle import readings
from billing.workflows.lifecycle.billed_readings import move_billed_reading
from billing.workflows.lifecycle.period_totals import Figures
from common.errors import Refusal
from portal.staff.contracts.previews import (
    CORRECTS_INVOICES,
    CORRECTS_TOTALS,
    Outcome,
    PreviewedStep,
    corrections_outcome,
    kwh_field,
    peak_field,
)
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Facts, Panel, admin_url, facts_of, table_of
from portal.staff.core.forms import ParsedField
from portal.staff.metering.usage import PointRowsAdmin

DATES_SHOWN = 6


class ReadingDateForm(forms.Form):
    day = forms.DateField(label=_("reading date"))


class AddReadingDate(StepPage):
    """Records a reading date from a contract's page."""

    slug = "reading_date"
    title = _("Record an actual reading date")
    explanation = _("It stands for the nearest usual reading day. A change set for that day moves with it.")
    permission = "metering.add_readingdate"
    form_class = ReadingDateForm

    def preview(self) -> list[Panel]:
        if self.record is None:
            return []
        latest = self.record.supply_point.reading_dates.order_by("-day")[:DATES_SHOWN]
        usual = Facts(_("contract"), facts_of(self.record, ["code", "supply_point", "reading_day"]))
        return [usual, *table_of(_("reading dates"), latest, ["day"])]

    def supply_point(self, form: Any) -> SupplyPoint:
        return self.record.supply_point

    def perform(self, form: Any) -> str:
        day = form.cleaned_data["day"]
        readings.add_reading_date(supply_point=self.supply_point(form), day=day, act=self.audit(form))
        return gettext("The reading date {day} has been recorded.").format(day=date_format(day))


class AddReadingDateByNumber(AddReadingDate):
    """Records a reading date from the list, where the supply point is typed in."""

    per_record = False

    def extra_fields(self) -> dict[str, forms.Field]:
        return {"point": _point_field()}

    def supply_point(self, form: Any) -> SupplyPoint:
        return _point_in(form)


class CorrectReadingDate(PreviewedStep):
    slug = "correct"
    title = _("Correct a billed reading date")
    explanation = _(
        "Give the right date. If it lies between two invoices, both are corrected together, and you are"
        " first shown what will happen. If it closed the last invoice, that is flagged."
    )
    permission = "metering.change_readingdate"
    per_record = False
    form_class = ReadingDateForm

    def extra_fields(self) -> dict[str, forms.Field]:
        if not self.request.user.has_perms([CORRECTS_INVOICES, CORRECTS_TOTALS]):
            return {"point": _point_field()}
        totals, peaks = _("Only if the invoices rest on period totals."), _("Left blank, it stays.")
        return {
            "point": _point_field(),
            "kwh_before": kwh_field(_("Usage in the period before the reading (kWh)"), totals),
            "kwh_after": kwh_field(_("Usage in the period after the reading (kWh)"), totals),
            "peak_before": peak_field(_("Peak demand before the reading (kW)"), peaks),
            "peak_after": peak_field(_("Peak demand after the reading (kW)"), peaks),
        }

    def take_step(self, form: Any) -> Outcome:
        values, point = form.cleaned_data, _point_in(form)
        day = values["day"]
        before, after = (
            Figures(values.get(f"kwh_{side}"), values.get(f"peak_{side}")) for side in ("before", "after")
        )
        lock_supply_point(point)
        may_correct = self.request.user.has_perm(CORRECTS_INVOICES)
        if may_correct and (before or after or readings.invoice_opened_near(point, day)):
            snapshot = snapshot_of([point.pk])
            move_billed_reading(
                supply_point=point, day=day, before=before, after=after, act=self.correction_audit(form)
            )
            done = gettext("The reading date {day} has been recorded.").format(day=date_format(day))
            return corrections_outcome(done, effects_between(snapshot, snapshot_of([point.pk])), given=day)
        count = readings.correct_reading_date(supply_point=point, day=day, act=self.audit(form))
        done = gettext("The reading date is now {day}. Invoices being rechecked: {count:,}")
        return Outcome(done.format(day=date_format(day), count=count))


def _point_field() -> forms.Field:
    return ParsedField(PARSERS["supply_point"], label=_("supply point number"))


def _point_in(form: Any) -> SupplyPoint:
    if point := SupplyPoint.objects.filter(number=form.cleaned_data["point"]).first():
        return point
    raise Refusal("There is no supply point with this number.", field="point")


class RemoveReadingDate(StepPage):
    slug = "remove"
    title = _("Remove this reading date")
    explanation = _("The usual reading day applies again. A date that an invoice rests on cannot be removed.")
    permission = "metering.delete_readingdate"

    def preview(self) -> list[Panel]:
        return [Facts(_("reading date"), facts_of(self.record, ["supply_point", "day"]))]

    def get_success_url(self) -> str:
        return admin_url(ReadingDate, "changelist", supply_point=self.record.supply_point_id)

    def perform(self, form: Any) -> str:
        readings.remove_reading_date(reading=self.record, act=self.audit(form))
        return gettext("It has been withdrawn.")


@admin.register(ReadingDate)
class ReadingDateAdmin(PointRowsAdmin, ReadOnlyAdmin):
    list_display = facts = ["supply_point", "day"]
    action_pages = [AddReadingDateByNumber, CorrectReadingDate, RemoveReadingDate]
