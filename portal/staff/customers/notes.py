"""Notes on customers: adding one, and the list of them all."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.customers import add_note
from billing.contracts.models import CustomerNote
from portal.staff.contracts.step_page import audit_of
from portal.staff.core.action_page import ActionPage
from portal.staff.core.base import ReadOnlyAdmin
from portal.staff.core.components import Panel, Table, field_label


class NoteForm(forms.ModelForm):
    class Meta:
        model = CustomerNote
        fields = ["text", "day", "is_contact"]
        widgets = {"text": forms.Textarea({"rows": 3})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["day"] = timezone.localdate()


class AddNote(ActionPage):
    slug = "note"
    title = _("Add the note")
    explanation = _("A note is never changed or removed. Correct a mistake with another note.")
    permission = "contracts.add_customernote"
    form_class = NoteForm

    def perform(self, form: Any) -> str:
        add_note(customer=self.record, act=audit_of(self.request), **form.cleaned_data)
        return gettext("The note was added.")


@admin.register(CustomerNote)
class CustomerNoteAdmin(ReadOnlyAdmin):
    list_display = ["day", "customer", "beginning", "is_contact", "recorded_by"]
    list_filter = ["is_contact"]
    list_select_related = ["customer"]
    search_fields = ["customer__code", "customer__name", "text"]
    facts = ["customer", "day", "is_contact", "recorded_by", "recorded_at"]

    @admin.display(description=CustomerNote._meta.get_field("text").verbose_name)
    def beginning(self, note: CustomerNote) -> str:
        return Truncator(note.text).chars(200)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        text = Table(record.customer.name, [field_label(record, "text")], [[record.text]])
        return [*super().panels(request, record), text]
