"""Bill runs, and the bills that they had to hold."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from billing.contracts.models import Contract
from billing.invoicing.models import BillRun, Hold, RunChunk
from billing.workflows.bill_runs import runs
from common.errors import Refusal
from common.months import parse_month
from portal.staff.core.base import ReadOnlyAdmin, may_view
from portal.staff.core.components import Alert, Button, Facts, Panel, Table, anchor, badge, link, month_text
from portal.staff.core.filters import BillMonthFilter
from portal.staff.core.progress_filter import ProgressFilter
from portal.staff.invoices.hold_links import remedy, remedy_url
from portal.staff.invoices.run_actions import (
    ApproveAmount,
    ConfirmPeriod,
    ConfirmPeriods,
    ResumeRun,
    RetryHold,
    RetryHolds,
    StartDryRun,
    StartDue,
    StartRun,
)
from portal.staff.metering.agreements import AgreeUsage

HOLDS_SHOWN = 100
REFRESH_SECONDS = 3
# The reasons whose remedy is one of the hold's own action pages.
WITH_A_PAGE = (*Hold.APPROVABLE, Hold.Reason.BEFORE_ENTRY, Hold.Reason.SKIPPED)


class ProgressAdmin(ReadOnlyAdmin):
    """An admin for background work, whose page reloads itself until the record has a `finished_at`."""

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        running = Alert(_("This is under way. The page keeps itself up to date, and you may leave it."))
        return [*([] if record.finished_at else [running]), *super().panels(request, record)]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> HttpResponse:
        response = super().render_change_form(request, context, **options)
        if options["obj"].finished_at is None:
            response["Refresh"] = REFRESH_SECONDS
        return response


@admin.register(Hold)
class HoldAdmin(ReadOnlyAdmin):
    action_pages = [AgreeUsage, ApproveAmount, ConfirmPeriod, RetryHold, RetryHolds, ConfirmPeriods]
    list_display = ["contract", "bill_month", "reason", "cause", "since", "mend"]
    list_filter = [BillMonthFilter, "reason", ProgressFilter]
    list_select_related = ["contract"]
    search_fields = ["contract__code", "contract__customer__name", "contract__supply_point__number"]
    search_help_text = _("Contract ID, customer or supply point")
    facts = ["contract", "bill_month", "reason", "since"]

    @admin.display(description=_("What is wrong"))
    def cause(self, hold: Hold) -> str:
        return hold.message

    @admin.display(description=_("Remedy"))
    def mend(self, hold: Hold) -> str:
        return _remedy_link(hold)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.go_to_remedy)
        route = path("remedy/<int:contract_id>/<month>/<slug:reason>/", view, name="invoicing_hold_remedy")
        return [route, *super().get_urls()]

    def go_to_remedy(self, request: HttpRequest, contract_id: int, month: str, reason: str) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        contract = get_object_or_404(Contract, pk=contract_id)
        try:
            return redirect(remedy_url(contract, parse_month(month), reason, request.GET.dict()))
        except Refusal as refusal:
            raise Http404 from refusal

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        has_own_page = record is None or record.reason in WITH_A_PAGE
        return [*([] if has_own_page else [remedy(record)]), *super().buttons(request, record)]

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [Alert(_("Once the cause is mended, the next run issues the bill and the hold goes."))]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(record.message, "warning"), *super().panels(request, record)]


@admin.register(BillRun)
class BillRunAdmin(ProgressAdmin):
    action_pages = [StartDryRun, StartRun, StartDue, ResumeRun]
    list_display = ["started_at", "month", "origin", "state", "issued", "held"]
    list_filter = ["origin", "dry_run"]
    facts = ["bill_month", "today", "dry_run", "send", "origin", "started_by", "started_at", "finished_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[BillRun]:
        # Subqueries, so that only the runs on the page are summed.
        chunks = RunChunk.objects.filter(run=OuterRef("pk")).values("run")
        sums = {name: Subquery(chunks.annotate(sum=Sum(name)).values("sum")) for name in ("issued", "held")}
        return super().get_queryset(request).annotate(**sums)

    @admin.display(description=_("bill month"), ordering="bill_month")
    def month(self, run: BillRun) -> str:
        return month_text(run.bill_month) if run.bill_month else gettext("All that was due")

    @admin.display(description=_("status"))
    def state(self, run: BillRun) -> str:
        if not run.finished_at:
            return badge(_("Running"), "warning")
        return badge(_("dry run"), "info") if run.dry_run else badge(_("Finished"), "success")

    @admin.display(description=_("Bills issued"))
    def issued(self, run: Any) -> str:
        return f"{run.issued or 0:,}"

    @admin.display(description=_("Bills held"))
    def held(self, run: Any) -> str:
        return f"{run.held or 0:,}"

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        summary = runs.summarise(record)
        outcome = [
            (_("Bills checked"), f"{summary.checked:,} / {summary.to_check:,}"),
            (_("Bills that would be issued") if record.dry_run else _("Bills issued"), f"{summary.issued:,}"),
            (_("amount billed (yen)"), f"{summary.yen:,}"),
            (_("Bills issued earlier"), f"{summary.already_billed:,}"),
            (_("Bills held"), f"{summary.held:,}"),
            (_("Bills not yet due"), f"{summary.not_due:,}"),
        ]
        panels = super().panels(request, record)
        panels.insert(-1, Facts(_("Outcome"), outcome))
        if may_view(request, Hold):
            if skipped := _holds_table(_("Earlier periods with no invoice"), runs.skipped_by(record)):
                panels.insert(
                    0, Alert(_("Some contracts have an earlier period with no invoice."), "warning")
                )
            panels += skipped + _holds_table(_("holds"), runs.holds_of(record))
        return panels


def _holds_table(title: StrOrPromise, holds: Iterator[Hold]) -> list[Panel]:
    rows = [
        (
            link(hold if hold.pk else hold.contract, hold.contract),
            month_text(hold.bill_month),
            hold.message,
            _remedy_link(hold),
        )
        for hold in islice(holds, HOLDS_SHOWN)
    ]
    note = gettext("At most {count} are shown.").format(count=HOLDS_SHOWN) if next(holds, None) else ""
    headings = [_("contract"), _("bill month"), _("What is wrong"), _("Remedy")]
    return [Table(title, headings, rows, note=note)] if rows else []


def _remedy_link(hold: Hold) -> str:
    button = remedy(hold)
    return anchor(button.url, button.label)
