"""Steps that are shown before they are taken. The preview is the step itself, rolled back."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

from django import forms
from django.http import HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.audit import Audit
from billing.metering.models import LARGEST_KWH
from billing.receivables.models import Receivable
from billing.workflows.effects import Effects, InvoiceChange, InvoiceFigures
from common.formats import period, yen
from common.values import parse_decimal
from portal.staff.contracts.step_page import StepPage
from portal.staff.core.components import EMPTY, Alert, Panel, Table, badge, month_text
from portal.staff.core.forms import ParsedField
from portal.staff.core.money_page import NO_REASON_YET, debit_warnings, money_table

CORRECTS_INVOICES = "invoicing.change_invoice"
CORRECTS_TOTALS = "metering.change_periodtotal"


@dataclass(frozen=True)
class Outcome:
    """What a step did. If it has `panels`, the clerk must confirm them.

    `facts` holds all that they show, so that an outcome which has changed since is noticed.
    """

    message: str
    panels: Sequence[Panel] = ()
    facts: object = None


class _UnconfirmedError(Exception):
    """Rolls back a step whose outcome the clerk has yet to see."""

    def __init__(self, outcome: Outcome, fingerprint: str) -> None:
        self.outcome, self.fingerprint = outcome, fingerprint


class PreviewedStep(StepPage):
    """A step page that shows its outcome before it commits.

    The first POST takes the step and rolls it back. The next commits, given a reason and the same outcome.
    """

    reason_help: ClassVar[StrOrPromise] = _(
        "Kept in the history. Needed if invoices are corrected or voided, and then the customer sees it."
    )
    shown: Sequence[Panel] = ()

    def take_step(self, form: Any) -> Outcome:
        raise NotImplementedError

    def get_form_class(self) -> type[forms.BaseForm]:
        shown = forms.CharField(widget=forms.HiddenInput, max_length=64, required=False)
        return type("PreviewedForm", (super().get_form_class(),), {"shown": shown})

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        form.fields["reason"].help_text = self.reason_help
        return form

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        context = super().get_context_data(**kwargs)
        return context | {"panels": self.shown or context["panels"]}

    def correction_audit(self, form: forms.BaseForm) -> Audit:
        """The `Audit` for correcting invoices, with a stand-in reason that serves only the preview."""
        audit = self.audit(form)
        return replace(audit, reason=audit.reason or NO_REASON_YET)

    def perform(self, form: Any) -> str:
        outcome = self.take_step(form)
        fingerprint = hashlib.sha256(repr(outcome.facts).encode()).hexdigest()
        if outcome.panels and not (form.cleaned_data["shown"] == fingerprint and form.cleaned_data["reason"]):
            raise _UnconfirmedError(outcome, fingerprint)
        return outcome.message

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            return super().form_valid(form)
        except _UnconfirmedError as unconfirmed:
            agreed = form.cleaned_data["shown"]
            notice = Alert(_("Nothing has been done yet. Check what will happen, give a reason and confirm."))
            if agreed == unconfirmed.fingerprint:
                form.add_error("reason", _("A value is needed here."))
            elif agreed:
                notice = Alert(
                    _("Nothing has been done, as the outcome has changed. Check it again."), "warning"
                )
            self.shown = [notice, *unconfirmed.outcome.panels]
            form.data = form.data.dict() | {"shown": unconfirmed.fingerprint}
            return self.form_invalid(form)


def kwh_field(label: StrOrPromise, help_text: StrOrPromise) -> forms.Field:
    parse = partial(parse_decimal, unit="kWh", places=3, minimum=0, maximum=LARGEST_KWH)
    return ParsedField(parse, label=label, help_text=help_text, required=False)


def peak_field(label: StrOrPromise, help_text: StrOrPromise = "") -> forms.Field:
    parse = partial(parse_decimal, unit="kW", places=3, minimum=0, maximum=9_999_999)
    return ParsedField(parse, label=label, help_text=help_text, required=False)


def corrections_outcome(
    message: str, effects: Effects, *, given: object, left: Collection[str] = ()
) -> Outcome:
    """The outcome of a step that may correct invoices. `left` says which it could not, and why."""
    panels: list[Panel] = []
    if left:
        panels.append(
            Alert(_("These invoices cannot be corrected yet, and stay flagged."), "warning", [*left])
        )
    cancelled = [change.old.number for change in effects.invoices if change.old]
    for receivable in Receivable.objects.filter(invoice__number__in=cancelled).order_by("invoice"):
        panels += debit_warnings(receivable)
    if effects.invoices:
        panels.append(_invoices_table(effects.invoices))
    if effects.holds:
        causes = [f"{code} {month_text(month)}: {cause}" for (code, month), cause in effects.holds]
        panels.append(Alert(_("These bills will be on hold."), "warning", causes))
    panels += [money_table(*each) for each in effects.money]
    return Outcome(" ".join([message, *_done(effects.invoices), *left]), panels, (given, effects, left))


def _done(changes: list[InvoiceChange]) -> list[str]:
    voided = [change.old.number for change in changes if change.old and not change.new]
    issued = [change.new.number for change in changes if change.new]
    notes = [(gettext("Voided: {numbers}."), voided), (gettext("Issued: {numbers}."), issued)]
    return [text.format(numbers=", ".join(numbers)) for text, numbers in notes if numbers]


def _invoices_table(changes: list[InvoiceChange]) -> Table:
    rows = []
    for change in changes:
        if change.old is None:
            fate = badge(_("To be issued"), "info")
        else:
            fate = (
                badge(_("To be corrected"), "warning") if change.new else badge(_("To be voided"), "danger")
            )
        place = [change.contract, month_text(change.bill_month), *([change.old.number] if change.old else [])]
        rows.append(
            (
                format_html("{}\n{}", fate, "\n".join(place)),
                _figures_text(change.old),
                _figures_text(change.new),
            )
        )
    headings = [_("invoice"), _("As it stands"), _("Afterwards")]
    note = _("Each customer is mailed their own documents.")
    return Table(_("invoices"), headings, rows, note=note)


def _figures_text(figures: InvoiceFigures | None) -> str:
    if figures is None:
        return EMPTY
    return "\n".join([period(figures.start, figures.end), f"{figures.kwh:,} kWh", yen(figures.amount)])
