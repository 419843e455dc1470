"""Bill runs, and the bills that they had to hold."""

from itertools import islice
from typing import Any

from django.contrib import admin
from django.db.models import OuterRef, QuerySet, Subquery, Sum
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import runs
from billing.invoicing.models import BillRun, Hold, RunChunk
from portal.staff.agreements import AgreeUsage
from portal.staff.base import ReadOnlyAdmin, may_view
from portal.staff.components import Alert, Facts, Panel, Table, badge, link, month_text
from portal.staff.filters import BillMonthFilter

HOLDS_SHOWN = 100


@admin.register(Hold)
class HoldAdmin(ReadOnlyAdmin):
    action_pages = [AgreeUsage]
    list_display = ["contract", "bill_month", "reason", "cause", "since"]
    list_filter = [BillMonthFilter, "reason"]
    list_select_related = ["contract"]
    search_fields = ["contract__code", "contract__customer__name", "contract__supply_point__number"]
    search_help_text = _("Contract ID, customer or supply point")
    facts = ["contract", "bill_month", "reason", "since"]

    @admin.display(description=_("What is wrong"))
    def cause(self, hold: Hold) -> str:
        return hold.message

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [Alert(_("Once the cause is mended, the next run issues the bill and the hold goes."))]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(record.message, "warning"), *super().panels(request, record)]


@admin.register(BillRun)
class BillRunAdmin(ReadOnlyAdmin):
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
            (_("Contracts checked"), f"{summary.checked:,} / {summary.to_check:,}"),
            (_("Bills that would be issued") if record.dry_run else _("Bills issued"), f"{summary.issued:,}"),
            (_("amount billed (yen)"), f"{summary.yen:,}"),
            (_("Bills issued earlier"), f"{summary.already_billed:,}"),
            (_("Bills held"), f"{summary.held:,}"),
            (_("Bills not yet due"), f"{summary.not_due:,}"),
        ]
        panels = [Facts(_("Outcome"), outcome), *super().panels(request, record)]
        if may_view(request, Hold) and (holds := list(islice(runs.holds_of(record), HOLDS_SHOWN))):
            rows = [(link(hold.contract), month_text(hold.bill_month), hold.message) for hold in holds]
            note = (
                gettext("At most {count} are shown.").format(count=HOLDS_SHOWN)
                if summary.held > HOLDS_SHOWN
                else ""
            )
            panels.append(
                Table(_("holds"), [_("contract"), _("bill month"), _("What is wrong")], rows, note=note)
            )
        return panels
