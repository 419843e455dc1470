"""Plans and their versions."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.text import localised
from portal.staff.core.base import ReadOnlyAdmin, StaffAdmin
from portal.staff.core.components import EMPTY, Alert, Button, Group, Panel, Table, admin_url, link
from portal.staff.notices.announcements import WithdrawPlan, withdrawal_panels
from portal.staff.tariffs.editor import editing, files, pages
from portal.staff.tariffs.editor.panels import review_panels, status_badge
from tariffs.models import Plan, PlanVersion
from tariffs.terms import AREAS, Terms
from tariffs.wording import describe_terms, voltage_label


def terms_panels(terms: Terms) -> list[Panel]:
    headings = [_("Rule"), _("What it says"), _("Clause")]
    tables: list[Panel] = [
        Table(
            section.title,
            headings,
            [(row.label, row.value, row.clause) for row in section.rows],
            style="terms",
        )
        for section in describe_terms(terms)
    ]
    if not (readings := terms.readings()):
        return tables
    text = _(
        "Where the tariff document is silent or unclear, bills follow these readings. Please check them."
    )
    return [Alert(text, "warning", readings), *tables]


@admin.register(Plan)
class PlanAdmin(StaffAdmin):
    list_display = ["__str__", "code", "voltage", "area", "latest_start", "withdrawn_from"]
    action_pages = [WithdrawPlan, files.ImportPlans]
    search_fields = ["code", "name_ja", "name_en"]
    fields = ["code", "name_ja", "name_en"]
    fixed_fields = ["code"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Plan]:
        return super().get_queryset(request).prefetch_related("versions")

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        return redirect(admin_url(PlanVersion, editing.NewPlan.slug))

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        buttons = super().buttons(request, record)
        latest = _latest(record) if record else None
        if latest and request.user.has_perm(pages.CopyVersion.permission):
            buttons.insert(0, Button(_("Revise the prices or terms"), admin_url(latest, "copy", latest.pk)))
        if latest and request.user.has_perm(files.ExportVersion.permission):
            buttons.append(Button(files.ExportVersion.title, admin_url(latest, "export", latest.pk)))
        return buttons

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.versions.exists())

    @admin.display(description=_("Voltage"))
    def voltage(self, plan: Plan) -> str:
        return voltage_label(version.terms) if (version := _latest(plan)) else EMPTY

    @admin.display(description=_("Supply area"))
    def area(self, plan: Plan) -> str:
        return localised(AREAS[version.terms.area]) if (version := _latest(plan)) else EMPTY

    @admin.display(description=_("Latest version from"))
    def latest_start(self, plan: Plan) -> str:
        return date_format(version.effective_from) if (version := _latest(plan)) else EMPTY

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        latest = _latest(record)
        groups: list[Panel] = [
            Group(_version_title(version), terms_panels(version.terms), open=version == latest)
            for version in reversed(record.versions.all())
        ]
        alerts = [] if latest else [Alert(_("The plan has no published version."), "warning")]
        return [*withdrawal_panels(request, record), *alerts, *_versions_table(record), *groups]


@admin.register(PlanVersion)
class PlanVersionAdmin(ReadOnlyAdmin):
    list_display = ["plan", "effective_from", "state", "published_at"]
    ordering = ["-pk"]
    action_pages = [
        editing.NewPlan,
        editing.EditDraft,
        pages.PreviewDraft,
        pages.ApproveDraft,
        pages.PublishDraft,
        pages.DiscardDraft,
        pages.CopyVersion,
        files.ExportVersion,
    ]
    list_select_related = ["plan"]
    search_fields = ["plan__code", "plan__name_ja"]

    @admin.display(description=_("status"))
    def state(self, version: PlanVersion) -> str:
        return status_badge(version)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        is_revision = not record.published_at and _latest(record.plan) is not None
        terms = Group(_("All its terms"), terms_panels(record.terms), open=not is_revision)
        return [*review_panels(request, record), terms]


def _versions_table(plan: Plan) -> list[Panel]:
    rows = [
        (link(version, date_format(version.effective_from)), status_badge(version))
        for version in reversed(plan.versions.all())
    ]
    return [Table(_("plan versions"), [_("in force from"), _("status")], rows)] if rows else []


def _latest(plan: Plan) -> PlanVersion | None:
    return next((version for version in reversed(plan.versions.all()) if version.published_at), None)


def _version_title(version: PlanVersion) -> str:
    title = gettext("In force from {day} (published)") if version.published_at else gettext("Draft for {day}")
    return title.format(day=date_format(version.effective_from))
