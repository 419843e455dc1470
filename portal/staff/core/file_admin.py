"""Records that stand for a file with full card or account numbers, or many addresses, in it."""

from typing import Any, ClassVar

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.translation import gettext

from common.errors import Refusal
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Button, admin_url
from portal.web.responses import attachment


class FileAdmin(ReadOnlyAdmin):
    """An admin with a download button, which needs the `download_…` permission and is logged."""

    content_type: ClassVar[str]

    def file(self, record: Any) -> tuple[str, bytes]:
        """The name and content of the record's file."""
        raise NotImplementedError

    def has_file(self, record: Any) -> bool:
        return True

    def may_download(self, request: HttpRequest) -> bool:
        return request.user.has_perm(f"{self.opts.app_label}.download_{self.opts.model_name}")

    def get_urls(self) -> list[URLPattern]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_download"
        return [
            path("<int:pk>/download/", self.admin_site.admin_view(self.download), name=name),
            *super().get_urls(),
        ]

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        buttons = super().buttons(request, record)
        if record and self.has_file(record) and self.may_download(request):
            buttons.insert(0, Button(gettext("Download the file"), admin_url(record, "download", record.pk)))
        return buttons

    def download(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.may_download(request):
            raise PermissionDenied
        record = get_object_or_404(self.model, pk=pk)
        try:
            name, content = self.file(record)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(admin_url(record, "change", pk))
        self.log_change(request, record, gettext("Downloaded the file."))
        return attachment(name, content, self.content_type)
