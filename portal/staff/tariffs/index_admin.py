"""What the admins of all the indices share: a surprising or far-reaching change is confirmed first."""

from functools import partial
from typing import Any

from django.contrib.admin.utils import unquote
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.previews.indices import change_indices, dry_run_change
from common.values import parse_decimal
from portal.staff.core.base import StaffAdmin
from portal.staff.core.components import Alert, Facts, Panel, facts_of, sentence_case
from portal.staff.tariffs.index_review import CONFIRMED, invoice_panels, jump_panels, review_page
from tariffs.index_checks import jumps

# The model's own validators set the range.
_parse_unit = partial(parse_decimal, unit="円")


class IndexAdmin(StaffAdmin):
    parsers = dict.fromkeys(["yen_per_kwh", "block_yen", "low_voltage", "high_voltage"], _parse_unit)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Alert(_("A change applies to bills issued from now on. Issued invoices stay as they are."))]

    def outcome_panels(self, record: Any) -> list[Panel]:
        """What staff are always shown before a value is saved."""
        return []

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: Any = None,
    ) -> HttpResponse:
        if request.method == "POST" and CONFIRMED not in request.POST:
            stored = self.get_object(request, unquote(object_id)) if object_id else None
            allowed = self.has_change_permission(request) if stored else self.has_add_permission(request)
            if allowed and (stored or not object_id) and (panels := self._review_saving(request, stored)):
                fields = [item for item in request.POST.items() if item[0] != "csrfmiddlewaretoken"]
                return review_page(self, request, panels, fields, _("Confirm and save"))
        return super().changeform_view(request, object_id, form_url, extra_context)

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        record = self.get_object(request, unquote(object_id))
        if record and CONFIRMED not in request.POST and self.has_delete_permission(request, record):
            with dry_run_change(self.model.objects.filter(pk=record.pk).delete) as (_deleted, invoices):
                warnings = invoice_panels(request, invoices)
            if warnings:
                panels = [self._facts(request, record), *warnings]
                return review_page(self, request, panels, [("post", "yes")], _("Confirm and delete"))
        return super().delete_view(request, object_id, extra_context)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        change_indices(change=obj.save, now=timezone.now())

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        change_indices(change=obj.delete, now=timezone.now())

    def _review_saving(self, request: HttpRequest, stored: Any) -> list[Panel]:
        form = self.get_form(request, stored, change=bool(stored))(request.POST, instance=stored)
        if not (form.is_valid() and form.has_changed()):
            return []
        record = form.save(commit=False)
        warnings = jump_panels(list(jumps(record, form.changed_data)))
        with dry_run_change(record.save) as (_saved, invoices):
            warnings += invoice_panels(request, invoices)
        panels = [*warnings, *self.outcome_panels(record)]
        return [self._facts(request, record), *panels] if panels else []

    def _facts(self, request: HttpRequest, record: Any) -> Facts:
        names: Any = self.get_fields(request, record)
        return Facts(sentence_case(self.opts.verbose_name), facts_of(record, names))
