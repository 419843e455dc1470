"""The page of points."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.db.models import Max, Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from billing.receivables.models import PointsEntry
from billing.receivables.models.points import scheme_name
from billing.statements.wording import Row
from billing.statements.wording.totals import word_points
from common.text import Text
from portal.accounts.ownership import invoices_of

ROWS_A_PAGE = 24
Status = PointsEntry.Status


@require_safe
@login_required
def points(request: HttpRequest) -> HttpResponse:
    entries = PointsEntry.objects.filter(invoice__in=invoices_of(request.user)).exclude(
        kind=PointsEntry.Kind.PAYMENT, status=Status.VOID
    )
    newest_first = entries.select_related("invoice__contract").order_by(
        "-invoice__bill_month", "-invoice", "-pk"
    )
    page = Paginator(newest_first, ROWS_A_PAGE).get_page(request.GET.get("page"))
    rows = [(entry, _working(entry)) for entry in page]
    return render(
        request, "customer/points.html", {"page": page, "rows": rows, "totals": points_totals(entries)}
    )


def points_totals(entries: QuerySet[PointsEntry]) -> list[dict[str, Any]]:
    """For each scheme of the entries, its `name` and the sums of its `granted` and its `pending` points."""
    sums = (
        entries.order_by("scheme")
        .values("scheme")
        .annotate(
            english=Max("scheme_en"),
            granted=Sum("points", filter=Q(status=Status.GRANTED), default=0),
            pending=Sum("points", filter=Q(status=Status.PENDING), default=0),
        )
    )
    return [{**row, "name": scheme_name(Text(row["scheme"], row["english"]))} for row in sums]


def _working(entry: PointsEntry) -> list[Row]:
    return (
        word_points(entry.invoice.bill, entry.invoice.sign) if entry.kind == PointsEntry.Kind.EARNED else []
    )
