"""Usage as CSV, and a year's statements as one ZIP."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from tempfile import SpooledTemporaryFile
from typing import IO
from zipfile import ZipFile

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import redirect
from django.utils import timezone, translation
from django.utils.translation import gettext, pgettext
from django.views.decorators.http import require_safe

from billing.insights.usage import DAY, OwnUsage
from billing.insights.usage_months import bill_months_known, monthly_use
from billing.insights.usage_prices import day_prices, is_market_linked
from billing.invoicing.models import Invoice
from billing.invoicing.models.invoices import InvoiceQuerySet
from billing.metering.slots import HALF_HOUR
from billing.rating.bands import days_between
from billing.statements.models import StatementFile
from billing.statements.pdf.cancelled import marked_if_cancelled
from billing.statements.pdf.storage import read_intact, statement_pdf
from common.errors import Refusal
from common.formats import long_month
from common.months import FIRST_YEAR, LAST_YEAR, format_month
from common.spreadsheets import spreadsheet_csv
from portal.accounts.ownership import invoices_of
from portal.customer.file_names import statement_name
from portal.customer.selection import choose_contract, choose_month
from portal.customer.usage_charts import month_note, unit_heading
from portal.web.responses import csv_attachment

MOST_PDFS = 1_200
# Rendering takes a moment each, and has to fit in one request.
MOST_RENDERED = 24
SPOOL_BYTES = 4_000_000


@require_safe
@login_required
def months_csv(request: HttpRequest) -> StreamingHttpResponse:
    own = _own_usage(request)
    known = bill_months_known(own)
    if not known:
        raise Http404
    headings = [
        pgettext("portal", "Bill month"),
        pgettext("usage", "First day"),
        pgettext("usage", "Last day"),
        pgettext("usage", "Days"),
        gettext("Used (kWh)"),
        pgettext("usage", "Note"),
    ]
    rows = [
        (
            long_month(each.period.bill_month),
            use.start,
            use.end - DAY,
            use.days,
            use.kwh if use.by_band else None,
            month_note(each),
        )
        for each in monthly_use(own, known[0], known[-1])
        if (use := each.use).days
    ]
    return csv_attachment(f"usage-{own.contract.code}-months.csv", spreadsheet_csv(headings, rows))


@require_safe
@login_required
def half_hours_csv(request: HttpRequest) -> StreamingHttpResponse:
    own = _own_usage(request)
    if own.half_hour_days is None:
        raise Http404
    (start, end), name = own.half_hour_days, "half-hours"
    if request.GET.get("month"):
        month = choose_month(request, bill_months_known(own))
        metering, name = own.calendar.metering_period(month), format_month(month)
        start, end = max(metering.start, own.start), min(metering.end, own.end)
    own.load(start, end)
    headings = [
        pgettext("usage", "From"),
        gettext("Used (kWh)"),
        pgettext("usage", "Time band"),
        pgettext("usage", "Note"),
    ]
    days = days_between(start, end)
    with_prices = any(is_market_linked(own, day) for day in days)
    if with_prices:
        headings += [unit_heading(), gettext("Source of the price")]
    rows = _half_hour_rows(own, days, translation.get_language(), with_prices=with_prices)
    return csv_attachment(f"usage-{own.contract.code}-{name}.csv", spreadsheet_csv(headings, rows))


@require_safe
@login_required
def year_zip(request: HttpRequest, year: int) -> HttpResponseBase:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise Http404
    invoices = invoices_of(request.user).priced().filter(bill_month__year=year)
    if request.GET.get("contract"):
        invoices = invoices.filter(contract=choose_contract(request, timezone.localdate())[1])
    if not invoices.exists():
        raise Http404
    try:
        archive = _zipped(invoices)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect("invoices")
    return FileResponse(archive, as_attachment=True, filename=f"bills-{year}.zip")


def _zipped(invoices: InvoiceQuerySet) -> IO[bytes]:
    listed = list(invoices.for_lists().select_related("contract").order_by("number")[: MOST_PDFS + 1])
    if len(listed) > MOST_PDFS:
        raise Refusal(
            "One ZIP holds up to {most} PDFs. Please choose a contract and try again.", most=f"{MOST_PDFS:,}"
        )
    stored = {record.invoice_id: record for record in StatementFile.objects.filter(invoice__in=invoices)}
    if len(listed) - len(stored) > MOST_RENDERED:
        raise Refusal("Many of these PDFs are not ready yet. Please choose a contract, or try again later.")
    file = SpooledTemporaryFile(SPOOL_BYTES)  # noqa: SIM115 (the response closes it)
    with ZipFile(file, "w") as archive:
        for invoice in listed:
            pdf = read_intact(stored[invoice.pk]) if invoice.pk in stored else None
            pdf = marked_if_cancelled(invoice, pdf or statement_pdf(Invoice.objects.get(pk=invoice.pk)))
            archive.writestr(statement_name(invoice), pdf)
    file.seek(0)
    return file


def _own_usage(request: HttpRequest) -> OwnUsage:
    today = timezone.localdate()
    _, contract = choose_contract(request, today)
    if contract is None:
        raise Http404
    return OwnUsage(contract, today)


def _half_hour_rows(
    own: OwnUsage, days: Sequence[date], language: str | None, *, with_prices: bool
) -> Iterator[Sequence[object]]:
    # Rows are made while the response streams, when the request's language may no longer be active.
    with translation.override(language):
        missing, hourly = pgettext("usage", "No data"), gettext("Hourly value, halved")
        sample = gettext("sample figures")
    for day in days:
        midnight, note = (
            datetime.combine(day, time()),
            hourly if own.series.has_hourly(day, day + DAY) else None,
        )
        prices = day_prices(own, day)
        for place, slot in enumerate(own.half_hours(day)):
            band = slot.band.name.in_language(language) if slot.band.name else None
            row = [midnight + place * HALF_HOUR, slot.kwh, band, missing if slot.kwh is None else note]
            if with_prices:
                row += (
                    [prices.units[place], sample if prices.is_sample else "JEPX"] if prices else [None, None]
                )
            yield row
