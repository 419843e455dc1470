"""What the home page says needs doing. Each item leads to its remedy, and none costs a query per contract."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.core.cache import cache
from django.db.models import Count, Model
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.invoicing.demand_review import demand_to_review
from billing.invoicing.models import BillRun, Flag, Hold, Issuer, Recheck, Verification
from billing.invoicing.readiness import missing_indices, plans_in_use
from billing.notices.models import CustomerRequest, Notice
from billing.receivables import points
from billing.receivables.models import PointsBatch, Receivable
from billing.statements.models import Mail, Statement
from common.months import add_months, month_of
from portal.staff import remedies
from portal.staff.announcements import due_panels
from portal.staff.base import may_view
from portal.staff.components import Alert, Button, Panel, Tone, admin_url, anchor, month_text
from portal.staff.run_actions import StartDryRun, StartRun
from portal.staff.verifications import StartVerification
from tariffs.book import TariffBook
from tariffs.models import FuelPrices, GovernmentDiscount, Levy, PublishedFuelUnit, TaxRate
from tariffs.samples import is_demo_database

# Finding them reads the last bill of every high-voltage contract.
DEMAND_COUNT_SECONDS = 600
_STARTS = [(BillRun, StartDryRun), (BillRun, StartRun), (Verification, StartVerification)]


def add_alerts(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    today = timezone.localdate()
    panels: list[Panel] = [
        *_set_up(request),
        *_indices(request, today),
        *_billing(request),
        *_counts(request, today),
        *(due_panels() if may_view(request, Notice) else []),
    ]
    panels = panels or [Alert(_("Nothing is waiting for you."), "success")]
    if is_demo_database():
        panels.insert(0, Alert(_("This is the demo. Its customers and some fuel prices are samples.")))
    buttons = [
        Button(page.title, admin_url(model, page.slug))
        for model, page in _STARTS
        if request.user.has_perm(page.permission)
    ]
    return context | {"title": _("Home"), "panels": panels, "buttons": buttons}


def _set_up(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, Issuer) and not Issuer.objects.exists():
        text = _("Enter the issuer. Until then, no real invoice can be issued.")
        yield Alert(text, "warning", url=admin_url(Issuer, "changelist"))


def _indices(request: HttpRequest, today: date) -> Iterator[Alert]:
    book, plans = TariffBook(), plans_in_use()
    for month in (month_of(today), add_months(today, 1)):
        missing = missing_indices(book, plans, month)
        wanted: list[tuple[type[Model], str, str]] = [
            (
                PublishedFuelUnit,
                f"{_('published fuel unit')}: {plan}",
                remedies.published_unit_url(plan, month),
            )
            for plan in missing.published_units
        ]
        if missing.fuel_prices:
            wanted.append((FuelPrices, _("Enter the fuel prices"), remedies.fuel_prices_url(month)))
        if missing.levy:
            wanted.append((Levy, _("Enter the levy"), remedies.first_month_url(Levy, month)))
        if missing.tax:
            wanted.append((TaxRate, _("Enter the tax rate"), remedies.first_month_url(TaxRate, month)))
        if discount := GovernmentDiscount.objects.filter(bill_month=month, confirmed=False).first():
            text = _("Confirm the government discount")
            wanted.append((GovernmentDiscount, text, admin_url(discount, "change", discount.pk)))
        if items := [anchor(url, text) for model, text, url in wanted if may_view(request, model)]:
            yield Alert(_("Before billing {month}").format(month=month_text(month)), "warning", items)


def _billing(request: HttpRequest) -> Iterator[Alert]:
    if may_view(request, BillRun) and (
        run := BillRun.objects.filter(finished_at=None).order_by("pk").first()
    ):
        yield Alert(_("A bill run is under way."), url=admin_url(run, "change", run.pk))
    if may_view(request, Hold):
        counts = dict(Hold.objects.values_list("reason").annotate(Count("pk")))
        items = [
            anchor(admin_url(Hold, "changelist", reason__exact=reason), f"{label}: {counts[reason]:,}")
            for reason, label in Hold.Reason.choices
            if reason in counts
        ]
        if items:
            text = _("Bills on hold: {count:,}").format(count=sum(counts.values()))
            yield Alert(text, "warning", items, admin_url(Hold, "changelist"))
    if may_view(request, Verification):
        last = Verification.objects.exclude(finished_at=None).defer("faults").order_by("pk").last()
        if last and last.fault_count:
            yield Alert(
                _("The stored records do not all agree."), "danger", url=admin_url(last, "change", last.pk)
            )


def _counts(request: HttpRequest, today: date) -> Iterator[Alert]:
    def counted(model: type[Model], rows: Any, text: str, tone: Tone, **query: str) -> Iterator[Alert]:
        if may_view(request, model) and (count := rows.count()):
            yield Alert(text.format(count=count), tone, url=admin_url(model, "changelist", **query))

    statements, mails = Statement.objects, Mail.objects
    yield from counted(
        Flag,
        Flag.objects.open(),
        _("Invoices that may need correcting: {count:,}"),
        "warning",
        standing="open",
    )
    yield from counted(Flag, Recheck.objects, _("Invoices being rechecked: {count:,}"), "info")
    yield from counted(
        Statement, statements.in_trouble(), _("PDFs that failed: {count:,}"), "danger", stage="failed"
    )
    failed, deferred = mails.filter(status=Mail.Status.FAILED), mails.filter(status=Mail.Status.DEFERRED)
    yield from counted(Mail, failed, _("Mail that failed: {count:,}"), "danger", status__exact="failed")
    yield from counted(
        Mail, deferred, _("Mail to be retried: {count:,}"), "warning", status__exact="deferred"
    )
    unreleased = statements.waiting().filter(released=False)
    yield from counted(
        Statement, unreleased, _("Statements not released: {count:,}"), "warning", stage="unreleased"
    )
    unsent = statements.waiting().filter(released=True, error="")
    yield from counted(Statement, unsent, _("Statements being sent: {count:,}"), "info", stage="waiting")
    yield from counted(
        Receivable,
        Receivable.objects.overdue(today),
        _("Overdue invoices: {count:,}"),
        "warning",
        standing="overdue",
    )
    waiting = points.granted().filter(batch=None)
    yield from counted(PointsBatch, waiting, _("Points entries waiting to be sent: {count:,}"), "info")
    asked = CustomerRequest.objects.filter(status=CustomerRequest.Status.OPEN)
    yield from counted(
        CustomerRequest, asked, _("Customers' requests to answer: {count:,}"), "warning", status__exact="open"
    )
    if may_view(request, Contract) and (count := _demand_count(today)):
        text = _("Contracts whose demand calls for an agreed contract power: {count:,}").format(count=count)
        yield Alert(text, "warning", url=admin_url(Contract, "changelist", review="demand"))


def _demand_count(today: date) -> int | None:
    return cache.get_or_set(
        "demand-to-review", lambda: len(demand_to_review(today=today)), DEMAND_COUNT_SECONDS
    )
