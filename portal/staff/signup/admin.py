"""The list of applications for supply."""

import re
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.papers.models import RetailerTexts
from billing.papers.texts import missing_texts
from billing.signup.models import Application
from common.values import plain
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Alert, Panel, Tone, admin_url, badge
from portal.staff.signup.pages import Accept, CallOff, Decline, TrackSwitch
from portal.staff.signup.panels import application_panels

Status = Application.Status
_TONES: dict[str, Tone] = {
    **dict.fromkeys(Application.OPEN, "warning"),
    Status.ACCEPTED: "success",
    Status.DECLINED: "danger",
}


class StageFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "stage"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        shown = [choice for choice in Status.choices if choice[0] != Status.UNVERIFIED]
        return [("staff", gettext("Waiting for staff")), *shown]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[Application]:
        if self.value() == "staff":
            return queryset.waiting_for_staff()
        return queryset.filter(status=self.value()) if self.value() else queryset


@admin.register(Application)
class ApplicationAdmin(ReadOnlyAdmin):
    action_pages = [TrackSwitch, Accept, Decline, CallOff]
    list_display = ["application_number", "name", "kind", "plan", "wished_on", "submitted_at", "status_badge"]
    list_filter = [StageFilter, "kind"]
    list_select_related = ["plan"]
    search_fields = ["name", "name_kana", "email", "phone", "supply_point"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Application]:
        return super().get_queryset(request).exclude(status=Status.UNVERIFIED)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if number := re.fullmatch(r"w([0-9]{1,9})", plain(search_term)):
            return queryset.filter(pk=number[1]), False
        return super().get_search_results(request, queryset, search_term)

    @admin.display(description=_("Application number"), ordering="pk")
    def application_number(self, application: Application) -> str:
        return application.number

    @admin.display(description=_("status"), ordering="status")
    def status_badge(self, application: Application) -> str:
        return badge(application.get_status_display(), _TONES.get(application.status, "info"))

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        if not settings.SIGNUP:
            return [Alert(gettext("Sign-up is off. Your operator turns it on with the setting SIGNUP."))]
        if missing := missing_texts():
            text = gettext("Sign-up is shut until these are filled in.")
            return [Alert(text, "warning", missing, admin_url(RetailerTexts, "changelist"))]
        return []

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return application_panels(record)
