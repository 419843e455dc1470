"""Plans and their versions."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.formats import date_format
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.i18n import localised
from portal.staff.announcements import WithdrawPlan, withdrawal_panels
from portal.staff.base import ReadOnlyAdmin, StaffAdmin
from portal.staff.components import EMPTY, Alert, Group, Panel, Table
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
    if not terms.assumed:
        return tables
    text = _(
        "Where the tariff document is silent or unclear, bills follow these readings. Please check them."
    )
    return [Alert(text, "warning", [localised(reading) for reading in terms.assumed]), *tables]


@admin.register(Plan)
class PlanAdmin(StaffAdmin):
    list_display = ["__str__", "code", "voltage", "area", "latest_start", "withdrawn_from"]
    action_pages = [WithdrawPlan]
    search_fields = ["code", "name_ja", "name_en"]
    fields = ["code", "name_ja", "name_en"]
    fixed_fields = ["code"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Plan]:
        return super().get_queryset(request).prefetch_related("versions")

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
        return [*withdrawal_panels(record), *alerts, *groups]


@admin.register(PlanVersion)
class PlanVersionAdmin(ReadOnlyAdmin):
    list_display = facts = ["plan", "effective_from", "published_at"]
    list_select_related = ["plan"]
    search_fields = ["plan__code", "plan__name_ja"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [*super().panels(request, record), *terms_panels(record.terms)]


def _latest(plan: Plan) -> PlanVersion | None:
    return next((version for version in reversed(plan.versions.all()) if version.published_at), None)


def _version_title(version: PlanVersion) -> str:
    title = gettext("In force from {day} (published)") if version.published_at else gettext("Draft for {day}")
    return title.format(day=date_format(version.effective_from))
