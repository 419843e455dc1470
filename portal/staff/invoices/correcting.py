"""Correcting an invoice: the difference first, then the reason."""

from collections import Counter
from functools import cached_property, partial
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice
from billing.rating.results import Bill
from billing.statements.models import Mail, Statement
from billing.statements.tasks import start_delivery
from billing.statements.wording import word_bill
from billing.workflows.corrections import Correction, preview_correction, rebill
from common.background import in_background
from common.errors import Refusal
from common.formats import period
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import EMPTY, Alert, Panel, Table, admin_url, badge
from portal.staff.core.money_page import NO_REASON_YET, debit_warnings, dry_run_panels


class CorrectionForm(forms.Form):
    shown = forms.CharField(widget=forms.HiddenInput, max_length=64)
    reason = forms.CharField(
        label=_("reason for the correction"),
        max_length=200,
        help_text=_("The customer sees it on both documents and in the mail."),
    )
    even_if_same = forms.BooleanField(
        label=_("Reissue with the same figures"),
        required=False,
        help_text=_("For a wrong name, address or issuer. Correct that record first."),
    )


class CorrectInvoice(ActionPage):
    slug = "correct"
    title = _("Correct this invoice")
    explanation = _(
        "The invoice is cancelled by a numbered document, and a new one is issued from today's records "
        "and mailed to the customer."
    )
    permission = "invoicing.change_invoice"
    form_class = CorrectionForm
    replacement: Invoice | None = None

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.status == Invoice.Status.ISSUED and record.kind == Invoice.Kind.PERIOD

    @cached_property
    def outcome(self) -> Correction | Refusal:
        try:
            return preview_correction(self.record)
        except Refusal as refusal:
            return refusal

    def can_perform(self) -> bool:
        return isinstance(self.outcome, Correction)

    def get_initial(self) -> dict[str, Any]:
        return {"shown": self.outcome.fingerprint} if isinstance(self.outcome, Correction) else {}

    def get_form(self, form_class: Any = None) -> forms.BaseForm:
        form = super().get_form(form_class)
        if isinstance(self.outcome, Correction) and self.outcome.changes_anything:
            del form.fields["even_if_same"]
        return form

    def form_invalid(self, form: Any) -> HttpResponse:
        # The page comes back with the difference as it is now, which is what a second try confirms.
        form.data = form.data.dict() | self.get_initial()
        return super().form_invalid(form)

    def preview(self) -> list[Panel]:
        if isinstance(self.outcome, Refusal):
            return [
                Alert(gettext("It can no longer be priced: {cause}").format(cause=self.outcome), "danger")
            ]
        reissue = partial(
            rebill,
            invoice=self.record,
            reason=NO_REASON_YET,
            today=timezone.localdate(),
            even_if_same=True,
            shown=self.outcome.fingerprint,
        )
        money = [*debit_warnings(self.record.receivable), *dry_run_panels(self.record.customer_id, reissue)]
        if not self.outcome.changes_anything:
            return [Alert(_("Today's records give the same figures.")), *money]
        doubts = [Alert(str(doubt), "danger")] if (doubt := self.outcome.doubt) else []
        return [*doubts, _headline(self.outcome), _lines(self.outcome), *money]

    def perform(self, form: Any) -> str:
        self.replacement = new = rebill(invoice=self.record, today=timezone.localdate(), **form.cleaned_data)
        if new is None:
            raise Refusal("Nothing would change, so nothing was issued.", field="even_if_same")
        in_background(lambda: start_delivery(Statement.objects.filter(invoice=new), Mail.objects.none()))
        return gettext("{old} was cancelled, and {new} was issued in its place.").format(
            old=self.record, new=new
        )

    def get_success_url(self) -> str:
        return admin_url(Invoice, "change", (self.replacement or self.record).pk)


def _headline(correction: Correction) -> Alert:
    text = gettext("The amount billed goes from {old:,} to {new:,} yen ({difference:+,} yen).").format(
        old=correction.invoice.amount_due,
        new=correction.draft.bill.amount_due,
        difference=correction.difference,
    )
    return Alert(text, "warning")


def _lines(correction: Correction) -> Table:
    old, new = _figures(correction.invoice.bill), _figures(correction.draft.bill)
    order = list(new)
    for place, key in enumerate(old):
        if key not in new:
            order.insert(order.index(list(old)[place - 1]) + 1, key)
    rows = []
    for key in order:
        before, after = old.get(key, EMPTY), new.get(key, EMPTY)
        rows.append((key[0] if before == after else badge(key[0], "warning"), before, after))
    headings = [_("Rule"), _("As issued"), _("If corrected")]
    note = _("The marked lines change.")
    return Table(_("The difference"), headings, rows, figures=[1, 2], note=note, style="difference")


def _figures(bill: Bill) -> dict[tuple[str, int], str]:
    """Each line's amount and working, by its label and which of that label it is."""
    worded = word_bill(bill)
    named = [
        (gettext("Period billed"), period(bill.parts[0].start, bill.parts[-1].end)),
        (gettext("usage (kWh)"), f"{bill.kwh:,}"),
    ]
    for row in [*(row for section in worded.sections for row in section.rows), *worded.totals]:
        named.append((row.label, f"{row.amount}\n{row.working}".strip()))
    seen: Counter[str] = Counter()
    figures = {}
    for label, text in named:
        seen[label] += 1
        figures[label, seen[label]] = text
    return figures
