"""Which days' spot prices are in, by area and month."""

from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.invoicing.pricing.readiness import plans_in_use
from billing.rating.bands import days_between
from billing.uploads.models import Upload
from common.months import add_months, month_of, months_through
from common.text import localised
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import EMPTY, Alert, Panel, Table, badge, month_text, sentence_case
from portal.staff.uploads.sending import OffersUpload
from tariffs.book import TariffBook
from tariffs.models import SpotDay
from tariffs.models.spot import runs_of
from tariffs.terms import AREAS

MONTHS_SHOWN = 36
GAPS_LISTED = 50
DAY = timedelta(1)


@admin.register(SpotDay)
class SpotDayAdmin(OffersUpload, ReadOnlyAdmin):
    upload_kind = Upload.Kind.SPOT_PRICES
    facts = ["area", "day"]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        context = {
            "opts": self.opts,
            "title": sentence_case(self.opts.verbose_name_plural),
            "panels": _coverage(timezone.localdate()),
            "buttons": self.buttons(request, None),
        }
        return TemplateResponse(
            request, "admin/staff/spot.html", self.admin_site.each_context(request) | context
        )


def _coverage(today: date) -> list[Panel]:
    stored = defaultdict[str, set[date]](set)
    for area, day in SpotDay.objects.order_by("area").values_list("area", "day"):
        stored[area].add(day)
    if not stored:
        return [Alert(_("No spot prices are in. Only plans that follow the spot market need them."))]
    book = TariffBook()
    for plan in plans_in_use():
        for version in book.versions(plan.pk):
            if version.terms.follows_spot:
                stored.setdefault(version.terms.area, set())
    known = set[date]().union(*stored.values())
    first, last = min(known), max(today, *known)
    gaps = {area: set(days_between(first, today + DAY)) - days for area, days in stored.items()}
    rows = [
        [month_text(month), *(_cell(month, stored[area], gaps[area]) for area in stored)]
        for month in list(months_through(month_of(first), month_of(last)))[::-1][:MONTHS_SHOWN]
    ]
    headings = [_("Month of delivery"), *(localised(AREAS[area]) for area in stored)]
    note = _("Source: Japan Electric Power Exchange (JEPX), day-ahead market.")
    panels: list[Panel] = [
        *_gap_panels(gaps, first),
        Table(_("Days with prices"), headings, rows, range(1, len(headings)), note, "counts"),
    ]
    if SpotDay.objects.filter(is_sample=True).exists():
        panels.insert(0, Alert(_("Some prices are invented samples. JEPX's file replaces them."), "warning"))
    return panels


def _cell(month: date, stored: set[date], gaps: set[date]) -> str:
    days = set(days_between(month, add_months(month, 1)))
    count, missing = len(days & stored), len(days & gaps)
    if missing:
        return badge(f"{count}/{count + missing}", "warning")
    return str(count or EMPTY)


def _gap_panels(gaps: dict[str, set[date]], first: date) -> list[Panel]:
    areas = defaultdict(list)
    for area, days in gaps.items():
        for run in runs_of(days):
            areas[run].append(localised(AREAS[area]))
    if not areas:
        return [
            Alert(_("No day is missing from {first} to today.").format(first=date_format(first)), "success")
        ]
    rows = [
        [" – ".join(map(date_format, dict.fromkeys(run))), " / ".join(areas[run])]
        for run in sorted(areas, reverse=True)[:GAPS_LISTED]
    ]
    note = _("A bill that needs one of these days is held until its prices are in.")
    if len(areas) > GAPS_LISTED:
        note += " " + _("Only the first {count:,} are listed.").format(count=GAPS_LISTED)
    return [Table(_("Days without prices"), [_("Days covered"), _("Supply area")], rows, note=note)]
