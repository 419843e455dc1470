"""The home page: what is to pay, how this period is going, and what is new."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from django.contrib.auth.decorators import login_required
from django.db.models import Count, Exists, OuterRef, Q, Subquery, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from billing.insights.forecast import LEAST_DAYS, outlook
from billing.invoicing.models import Hold, Invoice
from billing.receivables.models import Debit, PointsEntry, Receivable
from billing.receivables.models.debits import debit_awaited
from common.months import add_months
from portal.customer.invoices import MOST_FEATURED, Visitor, contracts_of, invoices_of
from portal.customer.notices import latest_notices
from portal.customer.usage_charts import outlook_chart
from portal.customer.usage_choice import choose_contract

MOST_LISTED = 5

State = Literal["overdue", "debit_failed", "part_paid", "unpaid", "debit", "paid", "nothing_due"]


@dataclass(frozen=True)
class Standing:
    invoice: Invoice
    state: State
    outstanding: int
    settled_on: date | None
    debit_on: date | None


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
        "many": _sums(bills) if len(bills) > MOST_FEATURED else None,
        "overdue": _overdue(user, today),
        "late": _late_months(user),
        "outlook": ahead,
        "chart": outlook_chart(contract, ahead) if contract and ahead else None,
        "least_days": LEAST_DAYS,
        "points": _points(user),
        "notices": latest_notices(user),
    }
    return render(request, "customer/home.html", context)


def latest_bills(user: Visitor, today: date) -> list[Standing]:
    """Each contract's latest bill, those that need attention first. Long-ended contracts drop out."""
    issued = invoices_of(user).filter(status=Invoice.Status.ISSUED)
    newest = issued.filter(contract=OuterRef("pk")).order_by("-bill_month", "-pk").values("pk")[:1]
    debits = Debit.objects.filter(
        invoice__contract=OuterRef("invoice__contract"), invoice__bill_month=OuterRef("invoice__bill_month")
    )
    rows = list(
        Receivable.objects.filter(invoice__in=contracts_of(user).values(latest=Subquery(newest)))
        .select_related("invoice__contract")
        .defer("invoice__heading_json", "invoice__request_json", "invoice__bill_json")
        .annotate(
            debit_on=Subquery(debits.filter(status=Debit.Status.AWAITING).values("request__debit_on")[:1]),
            has_failed=Exists(debits.filter(status=Debit.Status.FAILED)),
        )
        .order_by("-invoice__bill_month", "invoice__contract__code")
    )
    bills = [
        Standing(
            row.invoice,
            _state(row, today, row.debit_on, has_failed=row.has_failed),
            row.outstanding,
            row.settled_on,
            row.debit_on,
        )
        for row in rows
        if row.outstanding or row.invoice.bill_month >= add_months(rows[0].invoice.bill_month, -1)
    ]
    return sorted(bills, key=lambda bill: (bill.state != "overdue", not bill.outstanding))


def _state(row: Receivable, today: date, debit_on: date | None, *, has_failed: bool) -> State:
    if not row.outstanding:
        return "paid" if row.invoice.amount_due > 0 else "nothing_due"
    # The bank's answer takes days, during which a bill is not late.
    if debit_on:
        return "debit"
    if row.due_on < today:
        return "overdue"
    if has_failed:
        return "debit_failed"
    if row.invoice.contract.account_number:
        return "debit"
    return "part_paid" if row.outstanding < row.invoice.amount_due else "unpaid"


def _sums(bills: list[Standing]) -> dict[str, int]:
    return {
        "count": len(bills),
        "billed": sum(bill.invoice.amount_due for bill in bills),
        "outstanding": sum(bill.outstanding for bill in bills),
    }


def _overdue(user: Visitor, today: date) -> dict[str, int]:
    late = Receivable.objects.overdue(today).filter(~debit_awaited(), invoice__in=invoices_of(user))
    return late.aggregate(count=Count("pk"), yen=Sum("outstanding"))


def _late_months(user: Visitor) -> list[tuple[date, int]]:
    """Each bill month that is held, and for how many contracts. Why is for staff."""
    holds = Hold.objects.filter(contract__in=contracts_of(user)).order_by("bill_month")
    return list(holds.values_list("bill_month").annotate(Count("pk")))


def _points(user: Visitor) -> dict[str, int]:
    return PointsEntry.objects.filter(invoice__in=invoices_of(user)).aggregate(
        entries=Count("pk"),
        granted=Sum("points", filter=Q(status=PointsEntry.Status.GRANTED), default=0),
        pending=Sum("points", filter=Q(status=PointsEntry.Status.PENDING), default=0),
    )
