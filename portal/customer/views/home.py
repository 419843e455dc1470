"""The home page: what is to pay, how this period is going, and what is new."""

from datetime import date

from django.contrib.auth.decorators import login_required
from django.db.models import BooleanField, Count, ExpressionWrapper, OuterRef, Q, Subquery, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.arrears.standing import standing_notices
from billing.insights.billed_totals import with_last_month
from billing.insights.forecast import LEAST_DAYS, outlook
from billing.invoicing.models import Hold, Invoice
from billing.notices.moving import moves_among
from billing.receivables.models import PointsEntry
from billing.receivables.status import (
    PaymentStatus,
    PaymentSummary,
    overdue,
    payment_summary,
    with_payment_status,
)
from common.months import add_months
from portal.accounts.ownership import Visitor, bills_of, contracts_of, customers_of, invoices_of
from portal.customer.notices import latest_notices
from portal.customer.selection import choose_contract
from portal.customer.usage_charts import outlook_chart
from portal.customer.views.invoices import MOST_FEATURED
from portal.customer.views.points import points_totals

MOST_LISTED = 5


@require_safe
@login_required
def home(request: HttpRequest) -> HttpResponse:
    today, user = timezone.localdate(), request.user
    contracts, contract = choose_contract(request, today)
    bills = latest_bills(user, today)
    ahead = outlook(contract, today) if contract else None
    context = {
        "today": today,
        "contracts": contracts,
        "contract": contract,
        "bills": bills[:MOST_LISTED],
        "has_invoices": bool(bills) or bills_of(user).exists(),
        "many": _sums(bills) if len(bills) > MOST_FEATURED else None,
        "overdue": _overdue(user, today),
        "arrears": standing_notices(customers_of(user), today),
        "moves": moves_among(contracts_of(user), today)[:MOST_LISTED],
        "late": _held_months(user),
        "outlook": ahead,
        "chart": outlook_chart(contract, ahead) if contract and ahead else None,
        "least_days": LEAST_DAYS,
        "points": points_totals(PointsEntry.objects.filter(invoice__in=invoices_of(user))),
        "notices": latest_notices(user),
    }
    return render(request, "customer/home.html", context)


def latest_bills(user: Visitor, today: date) -> list[PaymentSummary]:
    """Each contract's latest bill, those that need attention first. Long-ended contracts drop out."""
    issued = bills_of(user).filter(status=Invoice.Status.ISSUED)
    is_old = ExpressionWrapper(Q(kind=Invoice.Kind.OPENING), BooleanField())
    newest = issued.filter(contract=OuterRef("pk")).order_by(is_old, "-bill_month", "-pk").values("pk")[:1]
    latest = Invoice.objects.filter(pk__in=contracts_of(user).values(latest=Subquery(newest))).for_lists()
    invoices = with_payment_status(with_last_month(latest)).order_by("-bill_month", "contract__code")
    every = [bill for invoice in invoices if (bill := payment_summary(invoice, today))]
    bills = [
        bill
        for bill in every
        if bill.outstanding or bill.invoice.bill_month >= add_months(every[0].invoice.bill_month, -1)
    ]
    return sorted(bills, key=lambda bill: (bill.state != PaymentStatus.OVERDUE, not bill.outstanding))


def _sums(bills: list[PaymentSummary]) -> dict[str, int]:
    return {
        "count": len(bills),
        "billed": sum(bill.invoice.amount_due for bill in bills),
        "outstanding": sum(bill.outstanding for bill in bills),
    }


def _overdue(user: Visitor, today: date) -> dict[str, int]:
    late = overdue(today).filter(invoice__in=invoices_of(user))
    return late.aggregate(count=Count("pk"), yen=Sum("outstanding"))


def _held_months(user: Visitor) -> list[tuple[date, int]]:
    """Each bill month that is held, and for how many contracts. Customers are not told the reason."""
    holds = Hold.objects.filter(contract__in=contracts_of(user)).order_by("bill_month")
    return list(holds.values_list("bill_month").annotate(Count("pk")))
