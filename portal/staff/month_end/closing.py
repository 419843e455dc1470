"""Closing a month, after a look at the figures that it fixes."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _

from billing.accounting.closing import close_month, fingerprint, preview_closing
from billing.accounting.models import ClosedMonth
from billing.accounting.report import Report
from common.errors import Refusal
from common.months import parse_month
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, Table, admin_url, month_text
from portal.staff.month_end.pages import MonthReport, last_month, month_url
from portal.staff.month_end.panels import roll_forward_table


class CloseForm(forms.Form):
    shown = forms.CharField(widget=forms.HiddenInput, max_length=64)


class CloseMonth(ActionPage):
    slug = "close"
    title = _("Close the month")
    explanation = _(
        "This fixes the report and the journal, and cannot be undone. Whatever is entered afterwards for "
        "the month's days is booked in the first open month."
    )
    permission = "accounting.add_closedmonth"
    per_record = False
    form_class = CloseForm

    def month(self) -> date:
        return parse_month(typed) if (typed := self.request.GET.get("month")) else last_month()

    @cached_property
    def outcome(self) -> list[Report] | Refusal:
        try:
            return preview_closing(month=self.month(), today=timezone.localdate())
        except Refusal as refusal:
            return refusal

    def can_perform(self) -> bool:
        return not isinstance(self.outcome, Refusal)

    def preview(self) -> list[Panel]:
        if isinstance(self.outcome, Refusal):
            return [Alert(str(self.outcome), "warning")]
        *earlier, last = self.outcome
        panels: list[Panel] = [roll_forward_table(last, month_text(last.month))]
        if last.unmatched:
            text = _("Some money is unmatched. If it is matched after closing, it counts in an open month.")
            panels.append(Alert(text, "warning"))
        if earlier:
            rows = [[month_text(each.month), f"{each.roll_forward.closing:,}"] for each in earlier]
            headings = [_("calendar month"), pgettext("report", "Closing balance")]
            panels.append(Table(_("Earlier months that close with it"), headings, rows, figures=[1]))
        return panels

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        if not isinstance(self.outcome, Refusal):
            # A refused form comes back with the figures that it now shows.
            form, shown = context["form"], fingerprint(self.outcome)
            form.initial["shown"] = shown
            form.data = {**dict(form.data.items()), "shown": shown}
        return context

    def perform(self, form: Any) -> str:
        reports = close_month(
            month=self.month(),
            today=timezone.localdate(),
            now=timezone.now(),
            closed_by=self.request.user.get_username(),
            shown=form.cleaned_data["shown"],
        )
        return gettext("The books are closed up to {month}.").format(month=month_text(reports[-1].month))

    def get_success_url(self) -> str:
        try:
            return month_url(MonthReport.slug, self.month())
        except Refusal:
            return admin_url(ClosedMonth, "changelist")
