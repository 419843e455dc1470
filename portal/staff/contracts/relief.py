"""Levy relief for a certified site."""

from typing import Any

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.changes import first_unbilled_month
from billing.contracts.columns import PARSERS
from billing.contracts.models import Contract, LevyRelief
from billing.contracts.state import locked_state
from billing.rating.checks import RELIEF_RATIOS
from billing.workflows.lifecycle import relief
from common.fields import MonthFormField
from portal.staff.contracts.panels import relief_table
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.components import Panel, month_text
from portal.staff.core.forms import ParsedField

_RATIOS = [(str(ratio), f"{ratio:.0%}") for ratio in RELIEF_RATIOS]


class ReliefPage(StepPage):
    aliases = {"levy_relief": "ratio", "levy_relief_share": "share", "levy_relief_to": "last_bill_month"}

    def preview(self) -> list[Panel]:
        return relief_table(self.record)


class ApplicationForm(forms.Form):
    applied_on = forms.DateField(label=_("Day of the application"))
    ratio = forms.TypedChoiceField(label=_("relief ratio"), choices=_RATIOS, coerce=PARSERS["levy_relief"])
    share = ParsedField(PARSERS["levy_relief_share"], label=_("certified share of use"), initial=1)


class GrantRelief(ReliefPage):
    slug = "grant_relief"
    title = _("Record an application for levy relief")
    explanation = _(
        "Relief runs from the April reading day after the application: the May bill to the April bill."
    )
    form_class = ApplicationForm

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in ApplicationForm.base_fields}
        first = relief.grant_relief(contract=self.record, act=self.audit(form), **values).first_bill_month
        return gettext("Relief applies to twelve bills from {month}.").format(month=month_text(first))


class RevocationForm(forms.Form):
    revoked_on = forms.DateField(label=_("Day the certification was revoked"))


class RevokeRelief(ReliefPage):
    slug = "revoke_relief"
    title = _("Revoke levy relief")
    explanation = _("Relief ends at the reading day after the revocation.")
    form_class = RevocationForm

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.reliefs.exists()

    def perform(self, form: Any) -> str:
        revoked_on = form.cleaned_data["revoked_on"]
        day = relief.revoke_relief(contract=self.record, revoked_on=revoked_on, act=self.audit(form))
        return gettext("Relief ends at the reading day of {day}.").format(day=date_format(day))


class ReliefForm(forms.Form):
    ratio = forms.TypedChoiceField(
        label=_("relief ratio"),
        choices=[("", _("No relief from the next bill on")), *_RATIOS],
        coerce=PARSERS["levy_relief"],
        required=False,
    )
    share = ParsedField(PARSERS["levy_relief_share"], label=_("certified share of use"), initial=1)
    first_bill_month = MonthFormField(label=_("first bill month"))
    last_bill_month = MonthFormField(label=_("last bill month"), required=False)


class SetRelief(ReliefPage):
    slug = "relief"
    title = _("Set levy relief by bill month")
    explanation = _("For a certified site. This replaces any relief from its first bill month on.")
    form_class = ReliefForm

    def get_initial(self) -> dict[str, Any]:
        return {"first_bill_month": first_unbilled_month(locked_state(self.record))}

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in ReliefForm.base_fields}
        new = LevyRelief(**values) if values["ratio"] else None
        relief.set_relief(contract=self.record, relief=new, act=self.audit(form))
        return gettext("The levy relief has been changed.")
