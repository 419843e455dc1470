"""Invoices: found, read and downloaded, but never changed."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _
from unfold.contrib.filters.admin import RangeNumericFilter

from billing.invoicing.models import Invoice
from billing.statements.pdfs import statement_pdf
from portal.staff.base import ReadOnlyAdmin, may_view
from portal.staff.components import Button, Panel, admin_url, table_of
from portal.staff.filters import BillMonthFilter
from portal.staff.invoice_page import invoice_panels

INVOICES_SHOWN = 13
# For lists that join to invoices to defer.
FROZEN_DOCUMENTS = ["invoice__heading_json", "invoice__request_json", "invoice__bill_json"]


@admin.register(Invoice)
class InvoiceAdmin(ReadOnlyAdmin):
    list_display = ["number", "bill_month", "customer", "contract", "kwh", "amount_due", "status"]
    list_filter = [BillMonthFilter, "status", ("amount_due", RangeNumericFilter)]
    list_select_related = ["customer", "contract"]
    search_fields = ["number", "contract__code", "customer__code", "customer__name"]
    search_help_text = _("Invoice number, contract ID or customer")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return super().get_queryset(request).for_lists()

    def get_urls(self) -> list[URLPattern]:
        pdf = path("<int:pk>/pdf/", self.admin_site.admin_view(self.pdf), name="invoicing_invoice_pdf")
        return [pdf, *super().get_urls()]

    def pdf(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        invoice = get_object_or_404(Invoice, pk=pk)
        headers = {"Content-Disposition": content_disposition_header(False, f"{invoice.number}.pdf")}
        return HttpResponse(statement_pdf(invoice), content_type="application/pdf", headers=headers)

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        pdf = [Button(_("Open the PDF"), admin_url(Invoice, "pdf", record.pk))] if record else []
        return [*pdf, *super().buttons(request, record)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return invoice_panels(record)


def recent_invoices(request: HttpRequest, **owner: object) -> list[Panel]:
    if not may_view(request, Invoice):
        return []
    invoices = Invoice.objects.for_lists().filter(**owner).order_by("-bill_month", "-pk")[:INVOICES_SHOWN]
    names = ["number", "bill_month", "kwh", "amount_due", "due_on", "status"]
    return table_of(_("Recent invoices"), invoices, names, figures=[2, 3])
