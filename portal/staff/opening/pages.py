"""The checklist's two forms: ticking totals, and entering every missing peak."""

from functools import cached_property
from typing import Any, cast

from django import forms
from django.contrib.auth.models import User
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.metering.readers.columns import parse_peak
from billing.opening.models import Tick
from billing.opening.peaks import MissingPeak, missing_peaks, save_peaks
from billing.opening.totals import Total, record_ticks, totals
from common import formats
from common.errors import Refusal
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Panel, admin_url
from portal.staff.core.forms import ParsedField

# Django refuses a form of more than 1,000 fields. The file takes any number.
PEAKS_ON_A_PAGE = 330


class TickTotals(ActionPage):
    slug = "tick"
    title = _("Tick the totals")
    explanation = _(
        "Tick each figure that the former system's own report agrees with. If a figure changes afterwards, "
        "it needs a new tick."
    )
    permission = "opening.add_tick"
    per_record = False

    @cached_property
    def unticked(self) -> dict[str, Total]:
        # With the figure in the field's name, a tick cannot go to one that changed after it was shown.
        found = totals(timezone.localdate())
        return {f"{each.key}={each.figure}": each for each in found if not each.is_ticked}

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        fields = {
            name: forms.BooleanField(label=f"{each.label}: {each.figure:,}", required=False)
            for name, each in self.unticked.items()
        }
        return super().get_form(type("TickForm", (forms.Form,), fields))

    def can_perform(self) -> bool:
        return bool(self.unticked)

    def preview(self) -> list[Panel]:
        return [] if self.unticked else [Alert(_("Every total has been ticked."), "success")]

    def perform(self, form: Any) -> str:
        agreed = [each for name, each in self.unticked.items() if form.cleaned_data[name]]
        if not agreed:
            raise Refusal("Nothing is ticked, or the figures have just changed.")
        record_ticks(agreed=agreed, recorded_by=self.request.user.get_username(), now=timezone.now())
        return gettext("Totals ticked: {count:,}").format(count=len(agreed))


class EnterPeaks(ActionPage):
    slug = "peaks"
    title = _("Enter earlier peaks")
    explanation = _(
        "Where contract power follows demand, the first bill needs the peaks of the 11 months before. Copy "
        "them from the former system, in kW. What you leave blank is asked for again."
    )
    permission = "metering.add_usageimport"
    per_record = False

    @cached_property
    def missing(self) -> list[MissingPeak]:
        return missing_peaks(timezone.localdate())

    @cached_property
    def asked(self) -> dict[str, MissingPeak]:
        return {
            f"{each.supply_point}-{each.start}-{each.end}": each for each in self.missing[:PEAKS_ON_A_PAGE]
        }

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        fields = {
            name: ParsedField(
                parse_peak,
                label=f"{each.contract_code} · {formats.period(each.start, each.end)} (kW)",
                required=False,
            )
            for name, each in self.asked.items()
        }
        return super().get_form(type("PeaksForm", (forms.Form,), fields))

    def can_perform(self) -> bool:
        return bool(self.missing)

    def preview(self) -> list[Panel]:
        if not self.missing:
            return [Alert(_("No peak is missing."), "success")]
        text = gettext(
            "Peaks missing: {count:,}. Instead of typing them here, you can download them all as a file, "
            "fill it in and upload it as meter data."
        )
        return [Alert(text.format(count=len(self.missing)), url=admin_url(Tick, "peaks_file"))]

    def perform(self, form: Any) -> str:
        peaks = {self.asked[name]: kw for name, kw in form.cleaned_data.items() if kw is not None}
        if not peaks:
            raise Refusal("Enter at least one peak.")
        save_peaks(peaks=peaks, user=cast(User, self.request.user))
        return gettext("Peaks saved: {count:,}").format(count=len(peaks))
