"""nanaco points."""

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.receivables.models import PointsEntry
from portal.staff.base import ReadOnlyAdmin
from portal.staff.invoices import FROZEN_DOCUMENTS


@admin.register(PointsEntry)
class PointsEntryAdmin(ReadOnlyAdmin):
    list_display = ["invoice", "customer", "card", "points", "status"]
    list_filter = ["status"]
    list_select_related = ["invoice__customer"]
    search_fields = ["invoice__number", "invoice__customer__code", "invoice__customer__name"]
    search_help_text = _("Invoice number or customer")
    facts = ["invoice", "nanaco", "points", "status"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[PointsEntry]:
        return super().get_queryset(request).defer(*FROZEN_DOCUMENTS)

    @admin.display(description=_("customer"))
    def customer(self, entry: PointsEntry) -> str:
        return str(entry.invoice.customer)

    @admin.display(description=_("nanaco number"))
    def card(self, entry: PointsEntry) -> str:
        return f"**** {entry.nanaco[-4:]}"
