"""All of a login's sites side by side, as a page and as CSV, and their nicknames."""

from datetime import date
from typing import NamedTuple

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext, pgettext
from django.views.decorators.http import require_http_methods, require_safe

from billing.contracts.models import Contract
from billing.contracts.nicknames import set_nickname
from billing.insights.billed_totals import Billed, billed_by_contract, total
from common.formats import long_month
from common.months import format_month
from common.spreadsheets import spreadsheet_csv
from portal.accounts.ownership import contracts_of, invoices_of
from portal.customer.forms import NicknameForm
from portal.customer.selection import choose_billed_year
from portal.web.forms import refusals_as_errors
from portal.web.responses import csv_attachment


class Row(NamedTuple):
    """A site's figures, or with no `contract` those of all sites: their total, then one for each month."""

    contract: Contract | None
    cells: list[Billed | None]


@require_safe
@login_required
def sites_page(request: HttpRequest) -> HttpResponse:
    year = choose_billed_year(request, invoices_of(request.user))
    # Newest first, so that a phone shows the latest month without scrolling.
    months = year.months[::-1]
    return render(
        request, "customer/sites.html", {"year": year, "months": months, "rows": _rows(request, months)}
    )


@require_safe
@login_required
def sites_csv(request: HttpRequest) -> StreamingHttpResponse:
    months = choose_billed_year(request, invoices_of(request.user)).months
    if not months:
        raise Http404
    headings = [pgettext("portal", "Contract ID"), gettext("Nickname"), pgettext("portal", "Place of use")]
    for name in (pgettext("sites", "Total"), *map(long_month, months)):
        headings += [f"{name} {gettext('Used (kWh)')}", f"{name} {gettext('Billed (yen)')}"]
    every, *sites = _rows(request, months)
    rows = [
        [
            *((site.code, site.nickname, site.site_address) if site else (gettext("All sites"), "", "")),
            *(figure for cell in cells for figure in cell or (None, None)),
        ]
        for site, cells in (*sites, every)
    ]
    return csv_attachment(f"sites-{format_month(months[-1])}.csv", spreadsheet_csv(headings, rows))


@require_http_methods(["GET", "HEAD", "POST"])
@login_required
def nickname_page(request: HttpRequest, contract_pk: int) -> HttpResponse:
    contract = get_object_or_404(contracts_of(request.user), pk=contract_pk)
    data = request.POST if request.method == "POST" else None
    form = NicknameForm(data, initial={"nickname": contract.nickname})
    if form.is_valid():
        with refusals_as_errors(form, {"": "nickname"}):
            set_nickname(contract=contract, nickname=form.cleaned_data["nickname"])
            messages.success(request, gettext("The nickname has been saved."))
            return redirect("sites")
    return render(request, "customer/nickname.html", {"contract": contract, "form": form})


def _rows(request: HttpRequest, months: list[date]) -> list[Row]:
    """The row of all sites, and then each site's."""
    billed = billed_by_contract(invoices_of(request.user), min(months), max(months)) if months else {}
    rows = []
    for contract in contracts_of(request.user):
        cells = [billed.get(contract.pk, {}).get(month) for month in months]
        rows.append(Row(contract, [total(cells), *cells]))
    return [Row(None, list(map(total, zip(*(row.cells for row in rows), strict=True)))), *rows]
