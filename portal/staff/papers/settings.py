"""What staff enter for papers and bills: texts, tariff documents, power-cut contacts and wheeling units."""

from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.parsers import parse_line, parse_phone, spelling
from billing.papers.documents import LARGEST_MB, cited_titles, documents_of, store_document
from billing.papers.models import OutageContact, RetailerTexts, TariffDocument, WheelingUnit
from billing.papers.texts import missing_texts
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin, SingletonAdmin, StaffAdmin
from portal.staff.core.components import Alert, Button, Panel
from tariffs.models import PlanVersion


def missing_alerts() -> list[Panel]:
    missing = missing_texts()
    return (
        [Alert(_("No papers are issued until these are filled in."), "warning", missing)] if missing else []
    )


@admin.register(RetailerTexts)
class RetailerTextsAdmin(SingletonAdmin):
    parsers = {
        "retail_number": lambda text: spelling(text).upper(),
        "contact_hours": partial(parse_line, max_length=100),
    }

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and isinstance(field.widget, forms.Textarea):
            field.widget.attrs["rows"] = 3
        return field

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], **options: Any) -> Any:
        # The empty form needs the advice most.
        return super().render_change_form(
            request, context | {"panels": self.panels(request, None)}, **options
        )

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        advice = _(
            "Write these in Japanese, for all your plans, and have them checked by a lawyer. "
            "Where an item does not apply, say so. Papers that are issued stay as they are."
        )
        return [*missing_alerts(), Alert(advice)]


def _titles_to_upload() -> list[tuple[str, str]]:
    titles = {"", *cited_titles(PlanVersion.objects.exclude(published_at=None))}
    return [
        (title, title) for title in sorted(titles - {each.title for each in TariffDocument.objects.all()})
    ]


class DocumentForm(forms.Form):
    title = forms.ChoiceField(label=_("Tariff document"), choices=_titles_to_upload)
    file = forms.FileField(label=_("PDF file"), widget=forms.FileInput({"accept": ".pdf"}))


class UploadDocument(ActionPage):
    slug = "upload"
    title = _("Upload a tariff document")
    permission = "papers.add_tariffdocument"
    per_record = False
    form_class = DocumentForm

    def preview(self) -> list[Panel]:
        text = gettext(
            "Choose from the documents that published plans cite. A PDF may have up to {limit} MB. "
            "Anyone can open it, without a login, while one of its plans is open."
        )
        return [Alert(text.format(limit=LARGEST_MB))]

    def perform(self, form: Any) -> str:
        document = store_document(**form.cleaned_data, now=timezone.now())
        return gettext("Customers can now open {title}.").format(title=document)


@admin.register(TariffDocument)
class TariffDocumentAdmin(ReadOnlyAdmin):
    action_pages = [UploadDocument]
    list_display = ["title", "uploaded_at"]
    search_fields = ["title"]
    facts = ["title", "uploaded_at", "sha256"]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("papers.delete_tariffdocument")

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        open_plans = PlanVersion.objects.filter(plan__withdrawn_from=None)
        if record and documents_of(open_plans).contains(record):
            return [Button("PDF", reverse("tariff_document", args=[record.pk]))]
        return super().buttons(request, record)


class BillFigureAdmin(StaffAdmin):
    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [Alert(_("Bills issued from now on show these. An area that has no row shows nothing."))]


@admin.register(OutageContact)
class OutageContactAdmin(BillFigureAdmin):
    list_display = ["company", "area", "phone"]
    parsers = {"company": partial(parse_line, max_length=30), "phone": parse_phone}


@admin.register(WheelingUnit)
class WheelingUnitAdmin(BillFigureAdmin):
    list_display = ["area", "voltage", "first_bill_month", "unit", "compensation", "decommissioning"]
    list_filter = ["area", "voltage"]
