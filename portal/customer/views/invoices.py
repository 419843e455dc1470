from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from billing.invoicing.models import Issuer
from billing.receivables.status import with_payment_status
from billing.statements.wording import word_bill
from billing.statements.wording.notes import word_time_bands
from portal.accounts.ownership import contracts_of, corrections, featured, history, invoices_of
from portal.customer.bill_changes import contrasts, fuel_history, year_before
from portal.web.responses import statement_response

INVOICES_A_PAGE = 24


@require_safe
@login_required
def invoice_list(request: HttpRequest) -> HttpResponse:
    contracts = {contract.code: contract for contract in contracts_of(request.user)}
    code = request.GET.get("contract", "")
    if code and code not in contracts:
        raise Http404
    invoices = history(request.user, contracts.get(code))
    page = Paginator(invoices, INVOICES_A_PAGE).get_page(request.GET.get("page"))
    context = {
        "page": page,
        "featured": [] if page.has_previous() else featured(list(page)),
        "contracts": list(contracts.values()),
        "chosen": contracts.get(code),
        "years": invoices.dates("bill_month", "year", order="DESC"),
    }
    return render(request, "customer/invoice_list.html", context)


@require_safe
@login_required
def invoice_page(request: HttpRequest, number: str) -> HttpResponse:
    invoices = with_payment_status(invoices_of(request.user))
    invoice = get_object_or_404(invoices, number=number)
    related, before = corrections(request.user, invoice), year_before(request.user, invoice)
    context = {
        "invoice": invoice,
        "header": invoice.header,
        "bill": invoice.bill,
        # Today's, since an old invoice may name an account that has been closed.
        "how_to_pay": Issuer.objects.values_list("payment_instructions", flat=True).first(),
        "worded": word_bill(invoice.bill, sign=invoice.sign),
        "time_bands": word_time_bands(invoice),
        "contrasts": [contrast for contrast in contrasts(invoice, before) if contrast.change],
        "fuel_history": fuel_history(invoice, before),
        "corrections": related,
        "reason": next((other.reason for other in related if other.cancels_id == invoice.pk), invoice.reason),
    }
    return render(request, "customer/invoice.html", context)


@require_safe
@login_required
def invoice_pdf(request: HttpRequest, number: str) -> HttpResponse:
    return statement_response(get_object_or_404(invoices_of(request.user), number=number))
