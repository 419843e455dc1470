"""The list of imports, and each file's page: progress, preview, decision and problems."""

from dataclasses import dataclass
from typing import Any, ClassVar, cast

from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from billing.uploads import blank_forms, receiving
from billing.uploads.models import Upload, UploadProblem
from billing.uploads.processing import progress_of
from common import spreadsheets
from common.errors import Refusal
from common.tables import limits
from common.tables.problems import placed
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import EMPTY, Alert, Button, Panel, Table, Tone, admin_url, badge
from portal.staff.uploads.sending import SEND_PAGES, upload_buttons
from portal.staff.uploads.summaries import summary_panels
from portal.web.responses import attachment

Status = Upload.Status
_UNDER_WAY = _("This is under way. The page keeps itself up to date, and you may leave it.")
_STATUS_ALERTS: dict[str, tuple[Tone, Any]] = {
    Status.PREVIEWING: ("info", _UNDER_WAY),
    Status.IMPORTING: ("info", _UNDER_WAY),
    Status.PREVIEWED: ("warning", _("Nothing has been imported yet. Check what follows, then confirm.")),
    Status.IMPORTED: ("success", _("The file has been imported.")),
    Status.REFUSED: ("danger", _("Nothing was imported. Correct the file and upload it again.")),
    Status.FAILED: (
        "danger",
        _("The work stopped several times, and nothing was imported. Ask your administrator to see the log."),
    ),
    Status.DISCARDED: ("info", _("The file was discarded, and nothing was imported.")),
    Status.EXPIRED: ("info", _("Nobody confirmed the file in time, so it was removed without an import.")),
}
_NOTICES_ON_TOP = 10
_PROBLEM_HEADINGS = [_("Kind of problem"), _("Row"), _("Column"), _("Details")]


@dataclass
class StatusAlert(Alert):
    """An upload's status, with its progress or the buttons that confirm and discard it."""

    template: ClassVar[str] = "admin/staff/upload_status.html"
    upload: Upload | None = None
    done: int | None = None


@admin.register(Upload)
class UploadAdmin(ReadOnlyAdmin):
    """Staff see the files of the kinds that they may import."""

    list_display = ["file_name", "kind", "state", "problem_count", "sent_by", "sent_at"]
    list_filter = ["kind", "status"]
    search_fields = ["file_name", "sha256", "sent_by"]
    facts = [
        "file_name",
        "kind",
        "size",
        "sha256",
        "origin",
        "sent_by",
        "sent_at",
        "decided_by",
        "finished_at",
    ]
    action_pages = SEND_PAGES

    @admin.display(description=_("status"), ordering="status")
    def state(self, upload: Upload) -> str:
        return badge(upload.get_status_display(), _STATUS_ALERTS[upload.status][0])

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return bool(_kinds(request))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Upload]:
        return Upload.objects.filter(kind__in=_kinds(request)).defer("summary")

    def get_urls(self) -> list[URLPattern]:
        views: dict[str, tuple[str, Any]] = {
            "template": ("templates/<slug:name>.xlsx", self.template),
            "problems": ("<int:pk>/problems.csv", self.problems),
            "decide": ("<int:pk>/decide/", require_POST(self.decide)),
        }
        return [
            path(route, self.admin_site.admin_view(view), name=f"uploads_upload_{name}")
            for name, (route, view) in views.items()
        ] + super().get_urls()

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        if record is None:
            return upload_buttons(request, *Upload.Kind)
        buttons = [] if record.status in Upload.OPEN else upload_buttons(request, record.kind)
        if record.problems.exists():
            buttons.append(Button(_("Download the problems (CSV)"), admin_url(record, "problems", record.pk)))
        return buttons

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        if _kinds(request):
            receiving.sweep_without_a_scheduler()
        return []

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        tone, text = _STATUS_ALERTS[record.status]
        if record.status in Upload.WORKING:
            receiving.sweep_without_a_scheduler()
        return [
            StatusAlert(text, tone, upload=record, done=progress_of(record)),
            *_left_out(record),
            *_notices(record),
            *summary_panels(request, record),
            *_problem_table(record),
            *super().panels(request, record),
        ]

    def template(self, request: HttpRequest, name: str) -> HttpResponse:
        if not (form := blank_forms.BLANK_FORMS.get(name)):
            raise Http404
        return attachment(f"{name}.xlsx", form.workbook(), blank_forms.CONTENT_TYPE)

    def problems(self, request: HttpRequest, pk: int) -> HttpResponse:
        rows = map(_problem_cells, _permitted(request, pk).problems.all())
        content = "".join(spreadsheets.spreadsheet_csv(_PROBLEM_HEADINGS, rows))
        return attachment(f"problems-{pk}.csv", content.encode(), spreadsheets.CONTENT_TYPE)

    def decide(self, request: HttpRequest, pk: int) -> HttpResponse:
        decide = receiving.confirm_upload if "confirm" in request.POST else receiving.discard_upload
        try:
            decide(upload=_permitted(request, pk), user=cast(User, request.user), now=timezone.now())
        except Refusal as refusal:
            messages.error(request, str(refusal))
        return redirect(admin_url(Upload, "change", pk))


def _kinds(request: HttpRequest) -> list[str]:
    return [kind for kind in Upload.Kind if receiving.may_import(request.user, kind)]


def _permitted(request: HttpRequest, pk: int) -> Upload:
    upload = get_object_or_404(Upload, pk=pk)
    if not receiving.may_import(request.user, upload.kind):
        raise PermissionDenied
    return upload


def _left_out(upload: Upload) -> list[Panel]:
    if not upload.problem_count or upload.status not in (Status.PREVIEWED, Status.IMPORTED):
        return []
    text = gettext("Some supply points are left out of this import. Problems: {count:,}.")
    return [Alert(text.format(count=upload.problem_count), "danger")]


def _problem_cells(problem: UploadProblem) -> list[object]:
    return [problem.get_effect_display(), problem.row, problem.column, problem.message]


def _notices(upload: Upload) -> list[Panel]:
    """The first notices, set above the summary so that they are seen before the file is confirmed."""
    notices = upload.problems.filter(effect=UploadProblem.Effect.NOTICE)
    items = [placed(each.message, row=each.row, column=each.column) for each in notices[:_NOTICES_ON_TOP]]
    if more := notices.count() - len(items):
        items.append(gettext("Further notices: {count:,}. See the list below.").format(count=more))
    return [Alert(_("Check these points about the file."), "warning", items)] if items else []


def _problem_table(upload: Upload) -> list[Panel]:
    on_top = upload.problems.filter(effect=UploadProblem.Effect.NOTICE)[:_NOTICES_ON_TOP]
    problems = upload.problems.exclude(pk__in=on_top.values("pk"))
    first = problems[: limits.PROBLEMS_SHOWN]
    rows = [[cell or EMPTY for cell in _problem_cells(problem)] for problem in first]
    note = ""
    if problems.count() > len(rows):
        note = gettext("Only the first {count:,} are listed. The download has more.").format(count=len(rows))
    return [Table(_("Problems in the file"), _PROBLEM_HEADINGS, rows, [1], note, "problems")] if rows else []
