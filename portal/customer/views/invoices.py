"""The list of invoices, an invoice's page and PDF, and the page on why the bill changed."""

from collections.abc import Sequence

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.insights.billed_totals import with_last_month
from billing.invoicing.models import Invoice
from billing.receivables.status import with_payment_status
from billing.statements.wording import word_bill
from billing.statements.wording.notes import word_time_bands
from portal.accounts.ownership import Visitor, bills_of, contracts_of, invoices_of
from portal.customer.bill_changes import compare_bills, fuel_history, is_comparable, peak_behind, year_before
from portal.customer.file_names import statement_name
from portal.customer.selection import named_contract
from portal.web.responses import statement_response

INVOICES_A_PAGE = 24
# More bills than this in the latest month are listed, rather than each shown as a card.
MOST_FEATURED = 3


@require_safe
@login_required
def invoice_list(request: HttpRequest) -> HttpResponse:
    contracts = list(contracts_of(request.user))
    chosen = named_contract(request, contracts)
    invoices = with_payment_status(bills_of(request.user).for_lists()).order_by("-bill_month", "-pk")
    if chosen:
        invoices = invoices.filter(contract=chosen)
    page = Paginator(with_last_month(invoices), INVOICES_A_PAGE).get_page(request.GET.get("page"))
    context = {
        "page": page,
        "featured": [] if page.has_previous() else _featured(list(page)),
        "contracts": contracts,
        "chosen": chosen,
        "years": invoices.priced().dates("bill_month", "year", order="DESC"),
    }
    return render(request, "customer/invoice_list.html", context)


@require_safe
@login_required
def invoice_page(request: HttpRequest, number: str) -> HttpResponse:
    invoices = with_payment_status(invoices_of(request.user))
    invoice = get_object_or_404(invoices, number=number)
    if invoice.is_opening:
        return render(request, "customer/opening_balance.html", {"invoice": invoice})
    related, before = _corrections(request.user, invoice), year_before(request.user, invoice)
    comparisons = [comparison for comparison in compare_bills(invoice, before) if comparison.change]
    context = {
        "invoice": invoice,
        "header": invoice.header,
        "bill": invoice.bill,
        "worded": word_bill(invoice.bill, sign=invoice.sign),
        "time_bands": word_time_bands(invoice),
        "comparisons": comparisons,
        "peak": peak_behind(invoice, comparisons, timezone.localdate()),
        "fuel_history": fuel_history(invoice, before),
        "corrections": related,
        "reason": next((other.reason for other in related if other.cancels_id == invoice.pk), invoice.reason),
    }
    return render(request, "customer/invoice.html", context)


@require_safe
@login_required
def invoice_pdf(request: HttpRequest, number: str) -> HttpResponse:
    invoice = get_object_or_404(invoices_of(request.user), number=number)
    return statement_response(invoice, statement_name(invoice))


@require_safe
@login_required
def change_page(request: HttpRequest, number: str) -> HttpResponse:
    invoice = get_object_or_404(invoices_of(request.user), number=number)
    if not is_comparable(invoice):
        return redirect("invoice", number)
    comparisons = compare_bills(invoice, year_before(request.user, invoice))
    peak = peak_behind(invoice, comparisons, timezone.localdate())
    context = {"invoice": invoice, "comparisons": comparisons, "peak": peak}
    return render(request, "customer/change.html", context)


def _featured(newest_first: Sequence[Invoice]) -> list[Invoice]:
    """The latest month's live invoices, unless there are too many to set apart from the list."""
    live = [invoice for invoice in newest_first if invoice.status == Invoice.Status.ISSUED]
    latest = [invoice for invoice in live if invoice.bill_month == live[0].bill_month]
    return sorted(latest, key=lambda invoice: invoice.contract.code) if len(latest) <= MOST_FEATURED else []


def _corrections(user: Visitor, invoice: Invoice) -> list[Invoice]:
    """The other documents of each correction that this invoice is part of, oldest first."""
    corrected = [pk for pk in (invoice.pk, invoice.cancels_id, invoice.replaces_id) if pk]
    family = Q(pk__in=corrected) | Q(cancels__in=corrected) | Q(replaces__in=corrected)
    return list(invoices_of(user).filter(family).exclude(pk=invoice.pk).for_lists().order_by("pk"))
