"""Print batches: making them, downloading them, and putting their letters back."""

from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import Invoice
from billing.printing.batches import waiting_letters
from billing.printing.making import download_batch
from billing.printing.models import PrintBatch, PrintedLetter
from billing.statements.models import Mail
from portal.staff.core.components import (
    Alert,
    Panel,
    Table,
    Tone,
    admin_url,
    badge,
    field_label,
    field_text,
    link,
)
from portal.staff.core.file_admin import FileAdmin
from portal.staff.printing.actions import PrintLetters, PutBack, StopBatch

_TONES: dict[str, Tone] = {PrintBatch.Status.READY: "success", PrintBatch.Status.FAILED: "danger"}


@admin.register(PrintBatch)
class PrintBatchAdmin(FileAdmin):
    content_type = "application/pdf"
    action_pages = [PrintLetters, PutBack, StopBatch]
    list_display = ["title", "made_at", "made_by", "state", "letter_count", "sheet_count", "downloaded_at"]
    list_filter = ["status"]
    facts = ["status", "made_at", "made_by", "downloaded_at", "letter_count", "sheet_count", "sha256"]

    @admin.display(description=_("print batch"), ordering="pk")
    def title(self, batch: PrintBatch) -> str:
        return str(batch)

    @admin.display(description=_("status"), ordering="status")
    def state(self, batch: PrintBatch) -> str:
        return badge(batch.get_status_display(), _TONES.get(batch.status, "info"))

    def file(self, record: PrintBatch) -> tuple[str, bytes]:
        return f"letters-{record.pk}.pdf", download_batch(batch=record, now=timezone.now())

    def has_file(self, record: PrintBatch) -> bool:
        return record.sheet_count > 0

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        text = gettext("Letters waiting as paper: {count:,}").format(count=waiting_letters().count())
        panels: list[Panel] = [
            Alert(text, url=admin_url(Mail, "changelist", status__exact=Mail.Status.PAPER))
        ]
        if forgotten := [link(each) for each in PrintBatch.objects.not_downloaded().order_by("pk")[:25]]:
            panels.append(Alert(_("These batches have not been downloaded yet."), "warning", forgotten))
        return panels

    def panels(self, request: HttpRequest, record: PrintBatch) -> list[Panel]:
        letters = record.letters.filter(position__gt=0)
        return [*_alerts(record), *super().panels(request, record), *_contents(letters)]


def _alerts(batch: PrintBatch) -> list[Alert]:
    if batch.status == PrintBatch.Status.MAKING:
        return [Alert(_("The PDF is being made. Open this page again in a minute."))]
    alerts = []
    if batch.error:
        text = _("Letters that could not be printed are waiting again.")
        alerts.append(Alert(text, "danger", [batch.error]))
    if cancelled := batch.letters.filter(mail__invoice__status=Invoice.Status.CANCELLED):
        text = _("The invoices in these envelopes have since been cancelled. Do not post them.")
        alerts.append(Alert(text, "warning", list(cancelled.order_by("position"))))
    if batch.sheet_count:
        alerts.append(Alert(_("Print on A4, on one side, at actual size (100%).")))
    return alerts


def _contents(letters: QuerySet[PrintedLetter]) -> list[Table]:
    names = ["first_page", "sheet_count", "addressed_to", "put_back_at"]
    listed: Any = letters.select_related("mail").defer("mail__text", "mail__html").order_by("position")
    rows = [
        [str(each), link(each.mail, each.mail.subject), *(field_text(each, name) for name in names)]
        for each in listed
    ]
    headings = [field_label(PrintedLetter, name) for name in ("position", "mail", *names)]
    return [Table(_("printed letters"), headings, rows, figures=[2, 3])] if rows else []
