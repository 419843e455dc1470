"""Customers and supply points."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.contracts.columns import PARSERS
from billing.contracts.customers import has_moved, save_customer
from billing.contracts.eligibility import check_customer_type
from billing.contracts.logins import check_not_staff, staff_addresses
from billing.contracts.models import CUSTOMER_FIELDS, Contract, Customer, SupplyPoint
from billing.metering.models import PeriodTotal, ReadingDate, UsageMonth
from billing.statements.mail.outbox import reroute_mail
from common.text import localised
from portal.staff.arrears.state import arrears_alert
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.base import StaffAdmin, may_view
from portal.staff.core.components import EMPTY, Button, Panel, admin_url, table_of
from portal.staff.customers.notes import AddNote
from portal.staff.customers.overview import overview
from portal.staff.customers.search import SearchedAdmin
from portal.staff.customers.tables import customer_panels
from portal.staff.papers.papers import ChooseDelivery
from portal.staff.receivables.ledger import CreditFilter, Refund
from portal.staff.users.access import Invite, InviteEveryone, ResetSecondFactor
from portal.web.forms import refusals_as_errors
from tariffs.terms import AREAS

CONTRACTS_SHOWN = 50


class CustomerForm(forms.ModelForm):
    same_postcode = forms.BooleanField(label=_("The address changes, but not the postcode"), required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "delivery" in self.fields:
            self.fields["delivery"].required = False

    def clean_delivery(self) -> str:
        return self.cleaned_data["delivery"] or self.instance.delivery

    def clean(self) -> None:
        super().clean()
        if email := self.cleaned_data.get("email"):
            with refusals_as_errors(self):
                check_not_staff(email, staff_addresses())
        if self.instance.pk and "type" in self.changed_data and "type" in self.cleaned_data:
            with refusals_as_errors(self, {"customer_type": "type"}):
                check_customer_type(self.instance, self.cleaned_data["type"], today=timezone.localdate())
        if self._keeps_old_postcode() and not self.cleaned_data["same_postcode"]:
            self.add_error("postcode", _("The address has changed. Enter its postcode, or confirm this one."))

    def _keeps_old_postcode(self) -> bool:
        stored, given = self.instance, self.cleaned_data
        is_kept = bool(stored.postcode) and given.get("postcode") == stored.postcode
        return is_kept and has_moved(stored.address, given.get("address", stored.address))


@admin.register(Customer)
class CustomerAdmin(SearchedAdmin):
    form = CustomerForm
    change_form_template = "admin/customers/page.html"
    change_form_outer_before_template = None
    list_display = ["code", "name", "name_kana", "address", "phone", "email", "delivery"]
    list_filter = ["type", "delivery", CreditFilter]
    ordering = ["code"]
    fields = ["code", *CUSTOMER_FIELDS, "attach_pdf"]
    fixed_fields = ["code"]
    action_pages = [AddNote, Refund, Invite, InviteEveryone, ResetSecondFactor, ChooseDelivery]
    parsers = {"code": PARSERS["customer_id"]} | {
        name: PARSERS[name] for name in ("name", "name_kana", "email", "postcode", "address", "phone")
    }

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        fields = list(super().get_fields(request, obj))
        if obj and obj.postcode and self.has_change_permission(request, obj):
            fields.insert(fields.index("address") + 1, "same_postcode")
        return fields

    def save_model(self, request: HttpRequest, obj: Customer, form: Any, change: bool) -> None:
        save_customer(customer=obj, act=audit_of(request))
        reroute_mail(now=timezone.now())
        if obj.delivery == Customer.Delivery.PAPER:
            self.message_user(request, _("This customer gets statements on paper."))

    def response_post_save_change(self, request: HttpRequest, obj: Customer) -> HttpResponse:
        return redirect(admin_url(obj, "change", obj.pk))

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> HttpResponse:
        response: Any = super().render_change_form(request, context, **options)
        if "panels" in context and not context["is_popup"]:
            parts = {"panels": context["panels"], "buttons": context["buttons"]}
            response.context_data |= overview(request, options["obj"], **parts)
        return response

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        buttons = super().buttons(request, record)
        if record and request.user.has_perm("contracts.add_contract"):
            buttons.append(Button(_("Add a contract"), admin_url(Contract, "add", customer=record.pk)))
        return buttons

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [
            *arrears_alert(request, record),
            *customer_panels(request, record),
        ]


@admin.register(SupplyPoint)
class SupplyPointAdmin(StaffAdmin):
    list_display = ["number", "area"]
    ordering = ["number"]
    search_fields = ["number"]
    search_help_text = _("supply point number")
    fixed_fields = ["number"]
    parsers = {"number": PARSERS["supply_point"]}

    @admin.display(description=_("Supply area"))
    def area(self, point: SupplyPoint) -> str:
        return localised(AREAS[point.area]) if point.area in AREAS else EMPTY

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        return super().buttons(request, record) + (usage_buttons(request, record) if record else [])

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        if not may_view(request, Contract):
            return []
        contracts = record.contracts.select_related("customer").order_by("-start")[:CONTRACTS_SHOWN]
        return table_of(
            _("Latest contracts"), contracts, ["code", "customer", "site_address", "start", "end"]
        )


def usage_buttons(request: HttpRequest, point: SupplyPoint) -> list[Button]:
    """Buttons to those lists of a supply point's meter data that the user may view."""
    return [
        Button(str(model._meta.verbose_name_plural), admin_url(model, "changelist", supply_point=point.pk))
        for model in (UsageMonth, PeriodTotal, ReadingDate)
        if may_view(request, model)
    ]
