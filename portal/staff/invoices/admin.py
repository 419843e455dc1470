"""The list of invoices, with their PDFs and CSV export, and the issuer's details."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_line, spelling
from billing.invoicing import snapshot
from billing.invoicing.models import Invoice, Issuer
from common.formats import supply_point
from common.spreadsheets import spreadsheet_csv
from common.values import parse_date, parse_int
from portal.staff.core.base import ReadOnlyAdmin, SingletonAdmin, may_view
from portal.staff.core.components import Alert, Button, Panel, admin_url, field_label, table_of
from portal.staff.core.filters import BillMonthFilter, CustomerFilter, bound_filter
from portal.staff.core.progress_filter import ProgressFilter
from portal.staff.invoices.correcting import CorrectInvoice
from portal.staff.invoices.panels import invoice_panels
from portal.staff.invoices.voiding import VoidInvoice
from portal.staff.printing.actions import PrintStatement
from portal.web.responses import csv_attachment, statement_response

INVOICES_SHOWN = 13
_parse_yen = partial(parse_int, minimum=-(10**12), maximum=10**12)


@admin.register(Invoice)
class InvoiceAdmin(ReadOnlyAdmin):
    """Invoices are found, read and downloaded here, but never edited."""

    action_pages = [PrintStatement, CorrectInvoice, VoidInvoice]
    list_display = [
        "known_as",
        "bill_month",
        "issued_on",
        "customer",
        "contract",
        "kwh",
        "amount_due",
        "status",
    ]
    list_filter = [
        bound_filter(_("Issued on or after"), "issued_from", "issued_on__gte", parse_date, "YYYY-MM-DD"),
        bound_filter(_("Issued on or before"), "issued_to", "issued_on__lte", parse_date, "YYYY-MM-DD"),
        bound_filter(_("Amount of at least (yen)"), "amount_from", "amount_due__gte", _parse_yen),
        bound_filter(_("Amount of at most (yen)"), "amount_to", "amount_due__lte", _parse_yen),
        CustomerFilter,
        BillMonthFilter,
        ProgressFilter,
        "status",
        "kind",
    ]
    list_select_related = ["customer", "contract"]
    search_fields = ["number", "reference", "contract__code", "customer__code", "customer__name"]
    search_help_text = _("Invoice number, contract ID or customer")

    @admin.display(description=_("invoice number"), ordering="number")
    def known_as(self, invoice: Invoice) -> str:
        return str(invoice)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return super().get_queryset(request).for_lists()

    def get_urls(self) -> list[URLPattern]:
        pdf = path("<int:pk>/pdf/", self.admin_site.admin_view(self.pdf), name="invoicing_invoice_pdf")
        export = path("export/", self.admin_site.admin_view(self.export), name="invoicing_invoice_export")
        return [pdf, export, *super().get_urls()]

    def export(self, request: HttpRequest) -> StreamingHttpResponse:
        """Stream as CSV everything that the list's search finds, on all its pages."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            invoices = self.get_changelist_instance(request).queryset
        except IncorrectLookupParameters as error:
            raise BadRequest from error
        return csv_attachment("invoices.csv", invoices_csv(invoices))

    def pdf(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return statement_response(get_object_or_404(Invoice, pk=pk))

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        if record and record.is_opening:
            return super().buttons(request, record)
        if record:
            download = Button(_("Open the PDF"), admin_url(Invoice, "pdf", record.pk))
        else:
            download = Button(
                _("Export the result as CSV"), f"{admin_url(Invoice, 'export')}?{request.GET.urlencode()}"
            )
        return [download, *super().buttons(request, record)]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return invoice_panels(record)


class PerInvoiceAdmin(ReadOnlyAdmin):
    """A list of records that each belong to an invoice, with a `customer` column and a search for either."""

    search_fields = [
        "invoice__number",
        "invoice__reference",
        "invoice__customer__code",
        "invoice__customer__name",
    ]
    search_help_text = _("Invoice number or customer")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).defer(*Invoice.JOINED_SNAPSHOT)

    @admin.display(description=_("customer"))
    def customer(self, record: Any) -> str:
        return str(record.invoice.customer)


def recent_invoices(request: HttpRequest, **owner: object) -> list[Panel]:
    """A table of the latest invoices of a `customer=` or `contract=`, for staff who may see them."""
    if not may_view(request, Invoice):
        return []
    invoices = Invoice.objects.for_lists().filter(**owner).order_by("-bill_month", "-pk")[:INVOICES_SHOWN]
    names = ["number", "bill_month", "kwh", "amount_due", "due_on", "status"]
    return table_of(_("Recent invoices"), invoices, names, figures=[2, 3])


_CSV_COLUMNS = ["issued_on", "due_on", "start", "end", *Invoice.FIGURES, "reason"]


def invoices_csv(invoices: QuerySet[Invoice]) -> Iterator[str]:
    """The invoices as CSV. Words are translated now, as rows stream after the request's language has gone."""
    headings = [
        *(field_label(Invoice, name) for name in ("number", "status", "bill_month")),
        *(gettext("customer ID"), gettext("Addressee"), gettext("contract ID")),
        gettext("supply point number"),
        *(field_label(Invoice, name) for name in (*_CSV_COLUMNS, "cancels", "replaces")),
    ]
    statuses = {value: str(label) for value, label in Invoice.Status.choices}
    return spreadsheet_csv(headings, _csv_rows(invoices, statuses))


def _csv_rows(invoices: QuerySet[Invoice], statuses: dict[str, str]) -> Iterator[list[object]]:
    rest = [*_CSV_COLUMNS, "cancels__number", "replaces__number"]
    parties = ["customer__code", "customer__name", "contract__code", "contract__supply_point__number"]
    for row in invoices.values(
        "number", "status", "kind", "bill_month", "heading_json", *parties, *rest
    ).iterator():
        if row["kind"] == Invoice.Kind.OPENING:
            # It froze no addressee, and has no month or period.
            month, (*addressee, point) = None, (row[name] for name in parties)
            row |= dict.fromkeys(["issued_on", "start", "end"])
        else:
            month, to = f"{row['bill_month']:%Y%m}", snapshot.read_header(row["heading_json"])
            addressee, point = [to.customer_id, to.name, to.contract_id], to.supply_point
        yield [
            row["number"],
            statuses[row["status"]],
            month,
            *addressee,
            supply_point(point),
            *(row[name] for name in rest),
        ]


@admin.register(Issuer)
class IssuerAdmin(SingletonAdmin):
    parsers = {
        "name": partial(parse_line, max_length=100),
        "registration_number": lambda text: spelling(text).upper(),
    }

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("A change applies to bills issued from now on. Issued invoices stay as they are."))]
