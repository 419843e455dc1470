"""Convenience-store slips: the agent's codes, the slips that were printed, and the agent's results."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.receivables.models import CollectionAgent, ShopResult, Slip
from billing.receivables.slips import barcodes, issuing, results
from billing.uploads.models import Upload
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import SingletonAdmin, may_view
from portal.staff.core.components import Alert, Facts, Panel, badge, facts_of, table_of
from portal.staff.invoices.admin import PerInvoiceAdmin
from portal.staff.uploads.sending import OffersUpload

AWAITED = pgettext_lazy("shop result", "Awaiting confirmation")
TAKEN_BACK = pgettext_lazy("shop result", "Taken back")


@admin.register(CollectionAgent)
class CollectionAgentAdmin(SingletonAdmin):
    parsers = issuing.AGENT_PARSERS

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("Have the agent test a printed slip before you send any to customers."))]


@admin.register(Slip)
class SlipAdmin(PerInvoiceAdmin):
    list_display = ["number", "invoice", "customer", "amount", "issued_on", "pay_by"]
    list_select_related = ["invoice__customer"]
    ordering = ["-pk"]
    search_fields = [*PerInvoiceAdmin.search_fields, "barcode"]
    search_help_text = _("Invoice number, customer or slip number")
    facts = ["number", "reissue", "invoice", "amount", "tax", "needs_stamp", "issued_on", "pay_by", "barcode"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [*super().panels(request, record), *_results_of(request, record.barcode)]


class StopAwaiting(ActionPage):
    slug = "stop"
    title = _("Stop waiting for this payment")
    explanation = _(
        "Ask the agent first. The invoice is chased again. If the confirmation comes after all, it is posted."
    )
    permission = "receivables.change_shopresult"

    @classmethod
    def applies_to(cls, record: Any) -> bool:
        return bool(record.is_standing and record.invoice_id)

    def preview(self) -> list[Panel]:
        return [Facts(_("shop result"), facts_of(self.record, ["invoice", "paid_on", "amount", "shop"]))]

    def perform(self, form: Any) -> str:
        results.stop_awaiting(report=self.record)
        return gettext("The report no longer stops reminders.")


class WaitingFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "waiting"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("all", AWAITED), ("long", _("Confirmation is late"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[ShopResult]:
        if self.value() == "long":
            return queryset.filter(pk__in=results.long_awaited(timezone.localdate()))
        return queryset.standing() if self.value() else queryset


@admin.register(ShopResult)
class ShopResultAdmin(OffersUpload, PerInvoiceAdmin):
    upload_kind = Upload.Kind.PAYMENTS
    list_display = ["paid_on", "kind", "invoice", "customer", "amount", "shop", "outcome"]
    list_filter = [WaitingFilter, "kind"]
    list_select_related = ["invoice__customer"]
    ordering = ["-paid_on", "-pk"]
    search_fields = SlipAdmin.search_fields
    search_help_text = SlipAdmin.search_help_text
    facts = ["kind", "invoice", "paid_on", "time", "amount", "shop", "barcode", "imported_in"]
    action_pages = [StopAwaiting]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [*super().panels(request, record), *_results_of(request, record.barcode)]

    @admin.display(description=_("customer"))
    def customer(self, record: Any) -> str:
        return str(record.invoice.customer) if record.invoice else gettext("Not printed here")

    @admin.display(description=_("status"))
    def outcome(self, result: ShopResult) -> str:
        if result.is_standing:
            return badge(AWAITED, "warning")
        if result.paired_with in ShopResult.TAKING_BACK:
            return badge(TAKEN_BACK, "danger")
        if result.paired_with == ShopResult.BY_STAFF:
            return badge(pgettext_lazy("shop result", "No longer awaited"), "info")
        if result.kind in ShopResult.TAKING_BACK:
            return "" if result.paired_with else badge(_("Nothing to take back"), "info")
        return badge(ShopResult.Kind.CONFIRMATION.label, "success")


def _results_of(request: HttpRequest, barcode: str) -> list[Panel]:
    if not may_view(request, ShopResult):
        return []
    rows = ShopResult.objects.filter(slip_key=barcode[barcodes.SLIP]).order_by("paid_on", "time", "kind")
    return table_of(
        _("Results of this slip"), rows, ["kind", "paid_on", "time", "amount", "shop"], figures=[3]
    )
