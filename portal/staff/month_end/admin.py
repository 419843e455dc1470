"""The routes of month-end, and the form for the journal's names."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from billing.accounting.journal.files import PACKAGES, parse_name
from billing.accounting.models import ClosedMonth, JournalNames
from common.text import localised
from portal.staff.core.base import ReadOnlyAdmin, SingletonAdmin
from portal.staff.core.components import Alert, Panel
from portal.staff.month_end.closing import CloseMonth
from portal.staff.month_end.pages import Ageing, MonthReport, Months, month_url

_NAMES = [field.name for field in JournalNames._meta.fields if field.editable]


@admin.register(ClosedMonth)
class MonthEndAdmin(ReadOnlyAdmin):
    """Its list has the open months too, and a closed month's page is that month's report."""

    action_pages = [CloseMonth]

    def get_urls(self) -> list[URLPattern]:
        pages = [
            path(
                f"{page.slug}/",
                self.admin_site.admin_view(page.as_view(model_admin=self)),
                name=f"accounting_closedmonth_{page.slug}",
            )
            for page in (MonthReport, Ageing)
        ]
        return [*pages, *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return Months.as_view(model_admin=self)(request)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if not (closed := self.get_object(request, object_id)):
            raise Http404
        return redirect(month_url(MonthReport.slug, closed.month))


@admin.register(JournalNames)
class JournalNamesAdmin(SingletonAdmin):
    parsers = dict.fromkeys(_NAMES, parse_name)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {name: getattr(JournalNames(), name) for name in _NAMES}

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        accounts = [name for name in _NAMES if not name.startswith(tuple(PACKAGES))]
        return [
            (_("Account names"), {"fields": accounts}),
            *(
                (localised(package.name), {"fields": [name for name in _NAMES if name.startswith(key)]})
                for key, package in PACKAGES.items()
            ),
        ]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("The names apply to every journal exported from now on, a closed month's too."))]
