"""Pages for confirming and declining customers' applications for direct debit."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.audit import LONGEST_REASON
from billing.contracts.banks import lookup, names
from billing.contracts.mandate_numbers import mandate_number_of
from billing.receivables.debits import applications
from billing.receivables.models import DebitApplication
from portal.staff.contracts.banks import account_alerts
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import EMPTY, Facts, Panel, Tone, badge, facts_of, field_label, table_of

Status = DebitApplication.Status
_TONES: dict[str, Tone] = {Status.OPEN: "warning", Status.CONFIRMED: "success", Status.DECLINED: "danger"}
_DECIDES = "receivables.change_debitapplication"


def _panels(application: DebitApplication, *, for_the_bank: bool = False) -> list[Panel]:
    """The application. `for_the_bank` adds the whole number, while it is open."""
    contract, is_open = application.contract, application.status == Status.OPEN
    rows = [
        *facts_of(contract, ["customer"]),
        *facts_of(application, ["contract", "made_at", "status"]),
        (_("Account applied for"), lookup.masked_account(application)),
        *facts_of(application, ["account_holder"]),
    ]
    if not is_open:
        rows += facts_of(application, ["decided_by", "decided_at", "reason"])
    elif for_the_bank:
        bank, branch = names.bank_and_branch(application.bank_code, application.branch_code)
        numbers = ["post_symbol", "post_number"] if application.post_symbol else ["account_number"]
        rows += [
            (_("Bank"), bank),
            (_("Branch"), branch),
            *facts_of(application, numbers),
            (field_label(contract, "mandate_number"), mandate_number_of(contract)),
            (_("Present account"), lookup.masked_account(contract) if contract.account_number else EMPTY),
        ]
    return [*account_alerts(application), Facts(_("direct debit application"), rows)]


class MessageForm(forms.Form):
    reason = forms.CharField(label=_("message to the customer"), max_length=LONGEST_REASON, required=False)


class Answer(ActionPage):
    permission = _DECIDES
    form_class = MessageForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.status == Status.OPEN

    def preview(self) -> list[Panel]:
        return _panels(self.record)


class Confirm(Answer):
    slug = "confirm"
    title = _("Confirm the mandate")
    explanation = _(
        "Do this once the bank has registered the mandate. The next debit request uses the account, for "
        "unpaid invoices too, and the customer is mailed. Debits already requested stay on the old account."
    )

    def preview(self) -> list[Panel]:
        owed, columns = applications.open_bills(self.record.contract), ["invoice", "due_on", "outstanding"]
        return [*super().preview(), *table_of(_("Bills to pay"), owed, columns, figures=[2])]

    def perform(self, form: Any) -> str:
        act = audit_of(self.request, form.cleaned_data["reason"])
        applications.confirm_application(application=self.record, act=act)
        return gettext("The mandate is confirmed.")


class Decline(Answer):
    slug = "decline"
    title = _("Decline the request")
    explanation = _("The contract stays as it is, and the customer is mailed your reason.")

    def perform(self, form: Any) -> str:
        act = audit_of(self.request, form.cleaned_data["reason"])
        applications.decline_application(application=self.record, act=act)
        return gettext("The request is declined.")


@admin.register(DebitApplication)
class DebitApplicationAdmin(ReadOnlyAdmin):
    action_pages = [Confirm, Decline]
    list_display = ["contract", "account_holder", "bank", "made_at", "status_badge"]
    list_filter = ["status"]
    list_select_related = ["contract"]
    search_fields = ["contract__code", "contract__customer__code", "contract__customer__name"]

    @admin.display(description=_("Bank"), ordering="bank_code")
    def bank(self, application: DebitApplication) -> str:
        return lookup.full_bank_name(application.bank_code) or application.bank_code

    @admin.display(description=_("status"), ordering="status")
    def status_badge(self, application: DebitApplication) -> str:
        return badge(application.get_status_display(), _TONES.get(application.status, "info"))

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return _panels(record, for_the_bank=request.user.has_perm(_DECIDES))
