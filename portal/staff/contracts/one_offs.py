"""One-off charges and credits: added and withdrawn from a contract's page, and listed for all contracts."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.contracts.parsers import parse_line
from billing.invoicing.models import OneOffCharge
from billing.statements.wording.lines import supply_note
from billing.workflows.lifecycle import one_offs
from common.formats import period
from common.values import parse_int
from portal.staff.contracts.panels import one_offs_table
from portal.staff.contracts.step_page import StepPage, pick_one
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Alert, Panel
from portal.staff.core.forms import ParsedField

_parse_label = partial(parse_line, max_length=one_offs.LONGEST_LABEL)


class OneOffForm(forms.Form):
    label = ParsedField(_parse_label, label=_("reason shown on the invoice"))
    label_en = ParsedField(_parse_label, empty_value="", label=_("the same in English"), required=False)
    amount = ParsedField(
        partial(parse_int, unit="円"), label=_("amount (yen)"), help_text=_("Negative for a credit.")
    )
    taxable = forms.BooleanField(
        label=_("includes consumption tax"),
        help_text=_("An amount outside tax, such as a penalty, is shown apart from the invoice's total."),
        initial=True,
        required=False,
    )


class BilledPeriodField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{period(obj.start, obj.end)} ({obj.number})"


class AddOneOff(StepPage):
    slug = "one_off"
    title = _("Add a one-off charge or credit")
    explanation = _("It goes on the contract's next invoice, and can be withdrawn until then.")
    permission = "invoicing.add_oneoffcharge"
    form_class = OneOffForm

    def extra_fields(self) -> dict[str, forms.Field]:
        field = BilledPeriodField(
            self.record.invoices.live().for_lists().order_by("-start"),
            label=_("Period of supply concerned"),
            help_text=_("For a credit on an earlier bill, choose that bill. The invoice states its period."),
            empty_label=_("That of the next invoice, or of the final bill"),
            required=False,
        )
        return {"concerns": field}

    def preview(self) -> list[Panel]:
        return one_offs_table(self.record)

    def perform(self, form: Any) -> str:
        values = {name: form.cleaned_data[name] for name in [*OneOffForm.base_fields, "concerns"]}
        charge = one_offs.add_one_off(contract=self.record, act=self.audit(form), **values)
        return gettext("{amount:,} yen is waiting to be billed.").format(amount=charge.amount)


class WithdrawOneOff(StepPage):
    slug = "withdraw_one_off"
    title = _("Withdraw a one-off charge or credit")
    permission = "invoicing.delete_oneoffcharge"

    @classmethod
    def applies_to(cls, record: Contract) -> bool:
        return record.one_offs.filter(invoice=None).exists()

    def extra_fields(self) -> dict[str, forms.Field]:
        unbilled = self.record.one_offs.filter(invoice=None)
        return {
            "charge": pick_one(_("To withdraw"), [(each, f"{each} ({each.amount:,})") for each in unbilled])
        }

    def perform(self, form: Any) -> str:
        one_offs.withdraw_one_off(charge=form.cleaned_data["charge"], act=self.audit(form))
        return gettext("It has been withdrawn.")


class BilledFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "billed"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("no", _("Not billed yet")), ("yes", _("On an invoice"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[OneOffCharge]) -> QuerySet[OneOffCharge]:
        return queryset.filter(invoice__isnull=self.value() == "no") if self.value() else queryset


@admin.register(OneOffCharge)
class OneOffChargeAdmin(ReadOnlyAdmin):
    list_display = ["label", "contract", "amount", "taxable", "invoice"]
    list_filter = [BilledFilter]
    list_select_related = ["contract", "invoice"]
    ordering = ["-pk"]
    search_fields = ["contract__code", "contract__customer__name", "contract__supply_point__number"]
    search_help_text = _("Contract ID, customer or supply point")
    facts = [*list_display, "label_en"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        panels = super().panels(request, record)
        return [Alert(supply_note(record.concerns)), *panels] if record.concerns else panels

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [Alert(_("Add or withdraw one from its contract's page."))]
