"""Actual reading dates. They are only added and removed, so that each step is checked and in the history."""

from typing import Any

from django import forms
from django.contrib import admin
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.importing.columns import PARSERS
from billing.contracts.models import SupplyPoint
from billing.invoicing.steps import readings
from billing.metering.models import ReadingDate
from common.errors import Refusal
from portal.staff.base import ReadOnlyAdmin
from portal.staff.components import Facts, Panel, admin_url, facts_of, table_of
from portal.staff.contract_step import StepPage
from portal.staff.forms import ParsedField
from portal.staff.metering import PointRowsAdmin

DATES_SHOWN = 6


class ReadingDateForm(forms.Form):
    day = forms.DateField(label=_("reading date"))


class AddReadingDate(StepPage):
    """On a contract's page."""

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
        readings.add_reading_date(supply_point=self.supply_point(form), day=day, act=self.act(form))
        return gettext("The reading date {day} has been recorded.").format(day=date_format(day))


class AddReadingDateByNumber(AddReadingDate):
    per_record = False

    def extra_fields(self) -> dict[str, forms.Field]:
        return {"point": ParsedField(PARSERS["supply_point"], label=_("supply point number"))}

    def supply_point(self, form: Any) -> SupplyPoint:
        if point := SupplyPoint.objects.filter(number=form.cleaned_data["point"]).first():
            return point
        raise Refusal("There is no supply point with this number.", field="point")


class CorrectReadingDate(AddReadingDateByNumber):
    slug = "correct"
    title = _("Correct a billed reading date")
    explanation = _(
        "Give the right date. The old one is kept, and the invoice is flagged if it would differ."
    )
    permission = "metering.change_readingdate"

    def perform(self, form: Any) -> str:
        day = form.cleaned_data["day"]
        count = readings.correct_reading_date(
            supply_point=self.supply_point(form), day=day, act=self.act(form)
        )
        return gettext("The reading date is now {day}. Invoices being rechecked: {count:,}").format(
            day=date_format(day), count=count
        )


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
        readings.remove_reading_date(reading=self.record, act=self.act(form))
        return gettext("It has been withdrawn.")


@admin.register(ReadingDate)
class ReadingDateAdmin(PointRowsAdmin, ReadOnlyAdmin):
    list_display = facts = ["supply_point", "day"]
    action_pages = [AddReadingDateByNumber, CorrectReadingDate, RemoveReadingDate]
