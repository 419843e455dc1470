"""The checklist's page, under which the ticks are listed, and the file of missing peaks."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from billing.opening.models import Tick
from billing.opening.peaks import missing_peaks, peaks_csv
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Panel
from portal.staff.opening.checklist import checklist_panels
from portal.staff.opening.pages import EnterPeaks, TickTotals
from portal.web.responses import csv_attachment


@admin.register(Tick)
class TickAdmin(ReadOnlyAdmin):
    facts = ["figure", "recorded_by", "recorded_at"]
    list_display = ["label", *facts]
    ordering = ["-pk"]
    action_pages = [TickTotals, EnterPeaks]
    list_before_template = "admin/staff/checklist.html"

    @admin.display(description=_("total compared"))
    def label(self, tick: Tick) -> str:
        return str(tick)

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return checklist_panels(timezone.localdate())

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.peaks_file)
        return [path("peaks.csv", view, name="opening_tick_peaks_file"), *super().get_urls()]

    def peaks_file(self, request: HttpRequest) -> HttpResponseBase:
        if not request.user.has_perm(EnterPeaks.permission):
            raise PermissionDenied
        return csv_attachment("peaks.csv", peaks_csv(dict.fromkeys(missing_peaks(timezone.localdate()))))
