"""Uploading payments: a preview, then a confirmation."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.contrib import admin
from django.core.files.storage import default_storage
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminFileFieldWidget

from billing.receivables.importing import TEMPLATE_CSV, ImportSummary, import_payments
from billing.receivables.models import PaymentImport
from common.errors import Refusal, excerpt
from common.tables import BadFile
from portal.staff.action_page import ActionPage
from portal.staff.base import ReadOnlyAdmin
from portal.staff.components import Alert, Button, Facts, Panel, admin_url, field_label
from portal.staff.file_admin import attachment

PREVIEW = "payments_preview"
PERMISSION = "receivables.add_paymentimport"


def _waiting_file(request: HttpRequest) -> str:
    """Each member of staff has one place in storage, so abandoned uploads do not pile up."""
    return f"uploads/payments/{request.user.pk}"


def _import(request: HttpRequest, file: Any, name: str, *, dry_run: bool) -> ImportSummary:
    with TemporaryDirectory() as folder:
        copy = Path(folder, "upload")
        with copy.open("wb") as target:
            shutil.copyfileobj(file, target)
        return import_payments(
            path=copy, name=name, now=timezone.now(), imported_by=request.user.get_username(), dry_run=dry_run
        )


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File of payments"), widget=UnfoldAdminFileFieldWidget)


class Upload(ActionPage):
    slug = "upload"
    title = _("Check a file of payments")
    explanation = _(
        "The bank's Zengin debit results, or a CSV, TSV or xlsx list of invoice number, date and amount. "
        "Nothing is recorded until you confirm on the next page."
    )
    permission = PERMISSION
    per_record = False
    form_class = UploadForm
    refused: BadFile | None = None

    def preview(self) -> list[Panel]:
        if self.refused is None:
            return []
        return [
            Alert(
                _("The file was refused, and nothing was recorded."), "danger", str(self.refused).splitlines()
            )
        ]

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        file = form.cleaned_data["file"]
        try:
            summary = _import(self.request, file, file.name, dry_run=True)
        except BadFile as refused:
            self.refused = refused
            return self.form_invalid(form)
        default_storage.delete(_waiting_file(self.request))
        default_storage.save(_waiting_file(self.request), file)
        self.request.session[PREVIEW] = {"name": excerpt(file.name, 250), "summary": vars(summary)}
        return redirect(admin_url(PaymentImport, Confirm.slug))


class ConfirmationForm(forms.Form):
    sha256 = forms.CharField(widget=forms.HiddenInput, label="")


class Confirm(ActionPage):
    slug = "confirm"
    title = _("Import these payments")
    permission = PERMISSION
    per_record = False
    form_class = ConfirmationForm

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if PREVIEW not in request.session:
            return redirect(admin_url(PaymentImport, Upload.slug))
        return super().get(request, *args, **kwargs)

    def get_initial(self) -> dict[str, Any]:
        return self.request.session.get(PREVIEW, {}).get("summary", {})

    def preview(self) -> list[Panel]:
        if not (previewed := self.request.session.get(PREVIEW)):
            return []
        summary = ImportSummary(**previewed["summary"])
        rows: list[tuple[object, object]] = [
            (field_label(PaymentImport, name), f"{getattr(summary, name):,}")
            for name in ("payments", "yen", "failed_debits", "already_recorded")
        ]
        rows.insert(2, (_("Of which overpaid (yen)"), f"{summary.overpaid:,}"))
        facts = Facts(f"{previewed['name']} ({PaymentImport.Layout(summary.layout).label})", rows)
        return [facts] if summary.changes_anything else [Alert(_("The file holds nothing new.")), facts]

    def perform(self, form: Any) -> str:
        previewed, waiting = self.request.session.get(PREVIEW), _waiting_file(self.request)
        gone = Refusal("The file that you checked is no longer waiting. Upload it again.")
        if not (previewed and default_storage.exists(waiting)):
            raise gone
        with default_storage.open(waiting) as file:
            summary = _import(self.request, file, previewed["name"], dry_run=False)
        if summary.sha256 != form.cleaned_data["sha256"]:
            # Another was uploaded meanwhile. Refusing undoes the import.
            raise gone
        default_storage.delete(waiting)
        del self.request.session[PREVIEW]
        return str(summary)


@admin.register(PaymentImport)
class PaymentImportAdmin(ReadOnlyAdmin):
    list_display = ["file_name", "layout", "payments", "yen", "failed_debits", "imported_at", "imported_by"]
    search_fields = ["file_name", "sha256"]
    facts = [*list_display, "already_recorded", "sha256"]
    action_pages = [Upload, Confirm]

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view(self.template)
        return [path("template/", view, name="receivables_paymentimport_template"), *super().get_urls()]

    def template(self, request: HttpRequest) -> HttpResponse:
        return attachment("payments.csv", TEMPLATE_CSV.encode(), "text/csv; charset=utf-8")

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        if record or not request.user.has_perm(PERMISSION):
            return []
        return [
            Button(Upload.title, admin_url(PaymentImport, Upload.slug)),
            Button(_("Download a blank payments list"), admin_url(PaymentImport, "template")),
        ]
