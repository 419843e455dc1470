"""Putting the home page together."""

from datetime import date
from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Invoice, Verification
from billing.opening.models import Tick
from billing.workflows.bill_runs.progress import month_in_hand
from common.errors import Refusal
from common.months import add_months, format_month, month_of, parse_month
from portal.staff.core.base import may_view
from portal.staff.core.components import Button, admin_url, month_text
from portal.staff.home import money, progress
from portal.staff.home.kept import Kept
from portal.staff.home.to_do import by_urgency, to_do
from portal.staff.invoices.run_actions import StartDryRun, StartDue, StartRun
from portal.staff.invoices.verifications import StartVerification
from tariffs.samples import is_demo_database

_STARTS = [
    (BillRun, StartDryRun),
    (BillRun, StartRun),
    (BillRun, StartDue),
    (Verification, StartVerification),
]


def fill(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    """Add to the home page's context all that the user may see. Unfold calls this."""
    now = timezone.now()
    today, kept = timezone.localdate(now), Kept(now=now, afresh="afresh" in request.GET)
    panels = to_do(request, today, kept)
    context |= {
        "title": _("Home"),
        "is_demo": is_demo_database(),
        "kept": kept,
        "panels": panels,
        "urgencies": by_urgency(panels),
    }
    if not Invoice.objects.priced().exists():
        checklist = admin_url(Tick, "changelist") if may_view(request, Tick) else ""
        context |= {"is_new": True, "checklist": checklist}
    if not Contract.objects.exists():
        return context | {"buttons": []}
    month = _month(request, today)
    return context | {
        "month": month_text(month),
        "month_before": _month_button(add_months(month, -1)),
        "month_after": _month_button(add_months(month, 1)) if month <= month_of(today) else None,
        "tiles": progress.tiles(request, month, today, kept),
        "by_month": money.by_month(request, today, kept),
        "by_age": money.by_age(request, today, kept),
        "buttons": [
            Button(page.title, admin_url(model, page.slug))
            for model, page in _STARTS
            if request.user.has_perm(page.permission)
        ],
    }


def _month(request: HttpRequest, today: date) -> date:
    try:
        return parse_month(request.GET.get("month", ""))
    except Refusal:
        return month_in_hand(today)


def _month_button(month: date) -> Button:
    return Button(month_text(month), f"?month={format_month(month)}")
