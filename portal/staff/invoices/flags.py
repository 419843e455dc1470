"""Invoices that today's records would price differently."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import Flag, Invoice, Recheck
from billing.workflows import tasks
from billing.workflows.flags import dismiss_flag
from billing.workflows.rechecks import request_recheck
from common.background import in_background
from common.errors import Refusal
from common.fields import MonthFormField
from portal.staff.contracts.moves import SettleMoveOut
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import Alert, Button, Panel, admin_url, month_text
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.invoices.correcting import CorrectInvoice


class DecisionFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("open", _("To be decided")), ("dismissed", _("Left as issued"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Flag]:
        choices = {"open": queryset.open(), "dismissed": queryset.exclude(dismissed_at=None)}
        return choices.get(self.value() or "", queryset)


class DismissalForm(forms.Form):
    reason = forms.CharField(label=_("reason for not correcting"), max_length=200)


class DismissFlag(ActionPage):
    slug = "dismiss"
    title = _("Leave the invoice as issued")
    explanation = _("The reason is kept. The invoice is flagged again if its figures change once more.")
    permission = "invoicing.change_flag"
    form_class = DismissalForm

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return record.dismissed_at is None

    def preview(self) -> list[Panel]:
        return [Alert(self.record.message, "warning")]

    def perform(self, form: Any) -> str:
        reason, user = form.cleaned_data["reason"], self.request.user.get_username()
        dismiss_flag(flag=self.record, reason=reason, dismissed_by=user, now=timezone.now())
        return gettext("{number} stays as issued: {reason}").format(number=self.record, reason=reason)


class ResumeRechecks(ActionPage):
    slug = "resume"
    title = _("Recheck the waiting invoices")
    explanation = _("Rechecks run by themselves. Use this if they have stopped, as after a restart.")
    permission = "invoicing.change_flag"
    per_record = False

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return Recheck.objects.exists()

    def perform(self, form: Any) -> str:
        ids = list(Recheck.objects.order_by("pk").values_list("pk", flat=True))
        in_background(lambda: tasks.start_rechecks(ids))
        return gettext("Invoices being rechecked: {count:,}").format(count=len(ids))


class RecheckForm(forms.Form):
    number = forms.CharField(label=_("invoice number"), max_length=20, required=False)
    bill_month = MonthFormField(label=_("bill month"), required=False, help_text=_("Blank for every month."))


class RecheckInvoices(ActionPage):
    slug = "recheck"
    title = _("Recheck invoices")
    explanation = _(
        "Compares invoices with today's records, and flags those that differ. Use this when a check of "
        "the records finds one that is not flagged. No invoice changes."
    )
    permission = "invoicing.change_flag"
    per_record = False
    form_class = RecheckForm

    def perform(self, form: Any) -> str:
        chosen = {
            name: form.cleaned_data[name] for name in ("number", "bill_month") if form.cleaned_data[name]
        }
        ids = Invoice.objects.live().filter(**chosen).values_list("pk", flat=True)
        if not (count := request_recheck(invoice_ids=ids, cause=Flag.Cause.CHECK, now=timezone.now())):
            raise Refusal("No invoice in force matches this.")
        return gettext("Invoices being rechecked: {count:,}").format(count=count)


@admin.register(Flag)
class FlagAdmin(PerInvoiceAdmin):
    action_pages = [DismissFlag, RecheckInvoices, ResumeRechecks]
    list_display = ["invoice", "customer", "month", "cause", "finding", "dismissal_reason"]
    list_filter = [DecisionFilter, "cause"]
    list_select_related = ["invoice__customer"]
    facts = ["invoice", "cause", "new_amount", "since", "dismissed_at", "dismissed_by", "dismissal_reason"]

    @admin.display(description=_("bill month"), ordering="invoice__bill_month")
    def month(self, flag: Flag) -> str:
        return month_text(flag.invoice.bill_month)

    @admin.display(description=_("The difference"))
    def finding(self, flag: Flag) -> str:
        return flag.message

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        buttons = super().buttons(request, record)
        if record and request.user.has_perm(CorrectInvoice.permission):
            buttons.insert(0, Button(CorrectInvoice.title, admin_url(Invoice, "correct", record.invoice_id)))
            contract = record.invoice.contract
            if contract.end and contract.end < record.invoice.end:
                url = admin_url(Contract, SettleMoveOut.slug, contract.pk)
                buttons.insert(0, Button(SettleMoveOut.title, url))
        return buttons

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [
            Alert(record.message, "info" if record.dismissed_at else "warning"),
            *super().panels(request, record),
        ]
