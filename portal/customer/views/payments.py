"""The page of payments, and their receipts."""

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Exists, F, OuterRef, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.receivables.debits.applications import methods_of
from billing.receivables.ledger import Kind, credits_of
from billing.receivables.models import LedgerEntry, Receivable
from billing.receivables.receipts import receipt_number, receipt_pdf, with_receipts
from billing.receivables.status import with_payment_status
from portal.accounts.ownership import Visitor, contracts_of, customers_of, invoices_of
from portal.customer.paying import ways_to_pay
from portal.web.responses import pdf_response

ROWS_A_PAGE = 24
MOST_UNPAID_LISTED = 12


def _ledger_of(user: Visitor) -> QuerySet[LedgerEntry]:
    return LedgerEntry.objects.filter(customer__in=customers_of(user))


@require_safe
@login_required
def payments(request: HttpRequest) -> HttpResponse:
    bills = invoices_of(request.user)
    outstanding = Receivable.objects.filter(invoice__in=bills).aggregate(yen=Sum("outstanding", default=0))
    credits = credits_of(list(customers_of(request.user).values_list("pk", flat=True))).values()
    unpaid = with_payment_status(bills.filter(receivable__outstanding__gt=0).for_lists())
    entries = (
        _ledger_of(request.user)
        .filter(kind__in=[Kind.PAYMENT, Kind.REFUND])
        .annotate(paid=-F("amount"), is_reversed=Exists(LedgerEntry.objects.filter(reverses=OuterRef("pk"))))
        .select_related("invoice__contract")
        .order_by("-day", "-pk")
    )
    running = contracts_of(request.user).exclude(end__lte=timezone.localdate())
    context = {
        "methods": methods_of(running[:MOST_UNPAID_LISTED]),
        "more_methods": running.count() > MOST_UNPAID_LISTED,
        "to_pay": outstanding["yen"],
        "credit": sum(credits),
        "unpaid": ways_to_pay(unpaid.order_by("due_on", "pk")[:MOST_UNPAID_LISTED], timezone.localdate()),
        "has_many_contracts": contracts_of(request.user).count() > 1,
        "more_unpaid": max(unpaid.count() - MOST_UNPAID_LISTED, 0),
        "page": Paginator(entries, ROWS_A_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "customer/payments.html", context)


@require_safe
@login_required
def receipt(request: HttpRequest, payment_pk: int) -> HttpResponse:
    payment = get_object_or_404(with_receipts(_ledger_of(request.user)), pk=payment_pk)
    return pdf_response(f"{receipt_number(payment)}.pdf", receipt_pdf(payment))
