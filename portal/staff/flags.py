"""Invoices that today's records would price differently."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import tasks
from billing.invoicing.flags import dismiss_flag
from billing.invoicing.models import Flag, Invoice, Recheck
from common.background import in_background
from portal.staff.action_page import ActionPage
from portal.staff.base import ReadOnlyAdmin
from portal.staff.components import Alert, Button, Panel, admin_url, month_text
from portal.staff.correcting import CorrectInvoice
from portal.staff.invoices import FROZEN_DOCUMENTS


class StandingFilter(admin.SimpleListFilter):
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


@admin.register(Flag)
class FlagAdmin(ReadOnlyAdmin):
    action_pages = [DismissFlag, ResumeRechecks]
    list_display = ["invoice", "customer", "month", "cause", "finding", "dismissal_reason"]
    list_filter = [StandingFilter, "cause"]
    list_select_related = ["invoice__customer"]
    search_fields = ["invoice__number", "invoice__customer__code", "invoice__customer__name"]
    search_help_text = _("Invoice number or customer")
    facts = ["invoice", "cause", "new_amount", "since", "dismissed_at", "dismissed_by", "dismissal_reason"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Flag]:
        return super().get_queryset(request).defer(*FROZEN_DOCUMENTS)

    @admin.display(description=_("customer"))
    def customer(self, flag: Flag) -> str:
        return str(flag.invoice.customer)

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
        return buttons

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [
            Alert(record.message, "info" if record.dismissed_at else "warning"),
            *super().panels(request, record),
        ]
