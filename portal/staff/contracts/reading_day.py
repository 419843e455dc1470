"""Changing the usual reading day."""

from datetime import date
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.contracts.parsers import parse_reading_day
from billing.invoicing.calendars import Period, calendar_of
from billing.workflows.lifecycle import reading_days
from common.fields import MonthFormField
from common.formats import period
from common.months import add_months, months_through
from portal.staff.contracts.panels import reading_days_table, summary
from portal.staff.contracts.previews import Outcome, PreviewedStep
from portal.staff.contracts.step_page import billed_until
from portal.staff.core.components import EMPTY, Alert, Panel, Table, month_text
from portal.staff.core.forms import ParsedField


class ReadingDayForm(forms.Form):
    reading_day = ParsedField(
        parse_reading_day,
        label=_("usual reading day"),
        help_text=_("1 to 31, or month-end. A shorter month is read on its last day."),
    )
    from_month = MonthFormField(
        label=_("From the bill of"), help_text=_("The first bill that closes on the new day.")
    )


class ChangeReadingDay(PreviewedStep):
    slug = "reading_day"
    title = _("Change the usual reading day")
    explanation = _(
        "One bill runs from the old day to the new, and is prorated if it is much longer or shorter than"
        " a month. Reserves, and changes set for a reading day, follow. The customer is mailed."
    )
    reason_help = _("Kept in the history.")
    form_class = ReadingDayForm

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return not record.bill_by_month_of_use and billed_until(record) < (record.end or date.max)

    def preview(self) -> list[Panel]:
        return [summary(self.record), reading_days_table(self.record)]

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        form.fields["reason"].required = True
        return form

    def get_initial(self) -> dict[str, Any]:
        return {"from_month": reading_days.first_open_month(self.record)}

    def take_step(self, form: Any) -> Outcome:
        day, month = form.cleaned_data["reading_day"], form.cleaned_data["from_month"]
        before, changes = calendar_of(self.record), self._change_days()
        reading_days.change_reading_day(
            contract=self.record, reading_day=day, from_month=month, act=self.audit(form)
        )
        after = calendar_of(Contract.objects.get(pk=self.record.pk))
        rows = [
            (month_text(each), _days(before.period(each)), _days(after.period(each)))
            for each in months_through(add_months(month, -1), add_months(month, 1))
        ]
        panels: list[Panel] = [
            Table(_("Period billed"), [_("bill month"), _("As it stands"), _("Afterwards")], rows)
        ]
        if (closing := after.metering_period(month).end) != after.usual_closing(month):
            text = gettext("The meter's records have a reading on {day}, which outranks the usual day.")
            panels.append(Alert(text.format(day=closing), "warning"))
        moved = [(old, new) for old, new in zip(changes, self._change_days(), strict=True) if old != new]
        if moved:
            panels.append(
                Table(
                    _("Changes that move with the reading day"), [_("As it stands"), _("Afterwards")], moved
                )
            )
        done = gettext("The usual reading day changes from the bill of {month}.")
        return Outcome(done.format(month=month_text(month)), panels, (day, rows, moved))

    def _change_days(self) -> list[date]:
        return list(self.record.conditions.values_list("effective_from", flat=True))


def _days(supplied: Period | None) -> str:
    if supplied is None:
        return EMPTY
    days = (supplied.end - supplied.start).days
    return gettext("{period} (days: {days})").format(period=period(supplied.start, supplied.end), days=days)
