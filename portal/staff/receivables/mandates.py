"""A contract's mandate: what its page says of it, and resuming it after the bank has rejected it."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.mandate_numbers import mandate_number_of
from billing.contracts.models import Contract
from billing.receivables.debits import mandates
from billing.receivables.models import Debit, Receivable
from billing.receivables.models.debits import failure_count
from portal.staff.contracts.banks import account_alerts, account_rows
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import may_view
from portal.staff.core.components import Alert, Facts, Panel, admin_url, facts_of, field_label, table_of
from portal.staff.core.forms import ParsedField


class ReasonForm(forms.Form):
    reason = ParsedField(PARSERS["exception"], label=_("reason"), help_text=_("Kept in the history."))


class ResumeMandate(ActionPage):
    slug = "resume"
    title = _("Resume the direct debit")
    explanation = _(
        "Do this once the customer has put the mandate right with their bank, and tell them which invoices "
        "will be debited. Entering another account on the contract resumes it too."
    )
    permission = "receivables.change_debitrequest"
    form_class = ReasonForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return mandates.suspensions().filter(pk=record.pk).exists()

    def preview(self) -> list[Panel]:
        contract = self.record.invoice.contract
        rows = [
            *facts_of(self.record.invoice, ["contract", "customer"]),
            *account_rows(contract),
            *facts_of(self.record, ["result"]),
        ]
        owed = Receivable.objects.unpaid().filter(invoice__contract=contract).alias(failures=failure_count())
        debited = (
            owed.filter(failures__lt=mandates.MOST_FAILURES).select_related("invoice").order_by("due_on")
        )
        return [
            Facts(_("direct debit"), rows),
            *table_of(
                _("Invoices that will be debited"), debited, ["invoice", "due_on", "outstanding"], figures=[2]
            ),
        ]

    def perform(self, form: Any) -> str:
        audit = audit_of(self.request, form.cleaned_data["reason"])
        mandates.resume_mandate(contract=self.record.invoice.contract, act=audit)
        return gettext("The direct debit was resumed: {reason}").format(reason=audit.reason)


def mandate_panels(request: HttpRequest, contract: Contract) -> list[Panel]:
    """A contract's bank and mandate number, and warnings if the bank is unknown or the mandate suspended."""
    if not contract.account_number:
        return []
    number = (field_label(contract, "mandate_number"), mandate_number_of(contract))
    panels: list[Panel] = [
        *account_alerts(contract),
        Facts(_("direct debit"), [*account_rows(contract), number]),
    ]
    if debit := mandates.suspensions().filter(invoice__contract=contract).last():
        url = admin_url(debit, "change", debit.pk) if may_view(request, Debit) else ""
        panels.insert(0, suspension_alert(debit, url))
    return panels


def suspension_alert(debit: Debit, url: str = "") -> Alert:
    text = gettext("Direct debit is suspended. The bank's result: {result}.")
    return Alert(text.format(result=debit.get_result_display()), "danger", url=url)
