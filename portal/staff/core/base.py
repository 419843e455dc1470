"""The admin classes that every area builds on: editable, read-only and single-record."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.utils import get_fields_from_path
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from unfold.admin import ModelAdmin

from common.errors import Refusal
from common.fields import MonthField
from common.values import parse_supply_point, plain
from portal.staff.core.action_page import ActionPage
from portal.staff.core.components import (
    Button,
    Facts,
    Panel,
    admin_url,
    facts_of,
    field_text,
    figure,
    sentence_case,
)
from portal.staff.core.forms import ParsedField, Parser, styled

_FIGURES = (models.IntegerField, models.DecimalField)


class CappedPaginator(Paginator):
    """Stops counting at `limit`, so that a list opens as quickly with a million rows."""

    template_name = "admin/staff/pagination.html"
    limit = 10_000

    @cached_property
    def count(self) -> int:
        rows: Any = self.object_list
        return rows.order_by().values("pk")[: self.limit].count()


class StaffAdmin(ModelAdmin):
    """An admin without bulk actions or full counts, whose months and figures read properly.

    Give foreign keys to large tables `autocomplete_fields`, and name in `list_select_related` whatever a
    row's text needs. `parsers` reads a field as the importers do. `panels`, `list_panels` and `buttons`
    add to the pages, and `action_pages` adds pages.
    """

    parsers: Mapping[str, Parser] = {}
    action_pages: Sequence[type[ActionPage]] = ()
    # Fields that other records and files refer to, and so cannot change once saved.
    fixed_fields: Sequence[str] = ()

    actions = None
    list_display: Sequence[Any]
    # Rendering the rows is the largest part of a list's time.
    list_per_page = 25
    list_filter_submit = True
    paginator = CappedPaginator
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False
    change_form_outer_before_template: str | None = "admin/staff/panels.html"
    list_before_template = "admin/staff/panels.html"

    def __init__(self, model: type[models.Model], admin_site: admin.AdminSite) -> None:
        super().__init__(model, admin_site)
        worded = {
            field.name: field for field in model._meta.fields if isinstance(field, (MonthField, *_FIGURES))
        }
        self.list_display = [_column(worded[name]) if name in worded else name for name in self.list_display]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        """What a record's page shows above its form."""
        return []

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return []

    def buttons(self, request: HttpRequest, record: Any) -> list[Button]:
        """The buttons of a record's page or, without a record, of the list."""
        return [
            Button(page.title, admin_url(self.model, page.slug, *([record.pk] if record else [])))
            for page in self.action_pages
            if page.per_record == bool(record)
            and request.user.has_perm(page.permission)
            and page.applies_to(record)
        ]

    def get_urls(self) -> list[URLPattern]:
        pages = [
            path(
                f"<int:object_id>/{page.slug}/" if page.per_record else f"{page.slug}/",
                self.admin_site.admin_view(page.as_view(model_admin=self)),
                name=f"{self.opts.app_label}_{self.opts.model_name}_{page.slug}",
            )
            for page in self.action_pages
        ]
        return [*pages, *super().get_urls()]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*super().get_readonly_fields(request, obj), *(self.fixed_fields if obj else ())]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        # Codes typed in full width are found too, while names are looked for as written.
        narrow = unicodedata.normalize("NFKC", search_term)
        if (typed := plain(search_term)).isascii():
            with suppress(Refusal):
                narrow = parse_supply_point(typed)
        if identified := self._identified_by(request, narrow.strip()):
            return queryset.filter(identified), False
        return super().get_search_results(request, queryset, narrow if narrow.isascii() else search_term)

    def _identified_by(self, request: HttpRequest, term: str) -> models.Q:
        """An indexed condition for a term that is a whole ID or number. Empty for any other term."""
        found = models.Q()
        for lookup in self.get_search_fields(request) if term.isprintable() and term else ():
            field: Any = get_fields_from_path(self.model, lookup)[-1]
            if field.unique and field.model._default_manager.filter(**{field.name: term}).exists():
                found |= models.Q(**{lookup: term})
        return found

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> forms.Field | None:
        if parse := self.parsers.get(db_field.name):
            return ParsedField(
                parse,
                empty_value=None if db_field.null else "",
                label=sentence_case(db_field.verbose_name),
                help_text=db_field.help_text,
                required=not db_field.blank,
            )
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.is_relation:
            field.widget.can_change_related = field.widget.can_delete_related = False
        return styled(field) if isinstance(field, forms.DateField | forms.IntegerField) else field

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        extras = {
            "title": sentence_case(self.opts.verbose_name_plural),
            "panels": self.list_panels(request),
            "buttons": self.buttons(request, None),
        }
        return super().changelist_view(request, extras | (extra_context or {}))

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **options: Any
    ) -> HttpResponse:
        # A refused form comes back alone, so that its errors are the first thing seen.
        if (record := options.get("obj")) and request.method != "POST":
            context |= {"panels": self.panels(request, record), "buttons": self.buttons(request, record)}
        return super().render_change_form(request, context, **options)


class ReadOnlyAdmin(StaffAdmin):
    """An admin for records that only the system writes. Not even a superuser adds, edits or deletes one.

    A record's page has no form. It lists the fields named in `facts`.
    """

    facts: Sequence[str] = ()

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return []

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        return [Facts(sentence_case(self.opts.verbose_name), facts_of(record, self.facts))]


class SingletonAdmin(StaffAdmin):
    """An admin for a model with one record at most. Its list leads straight to that record."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not self.model._default_manager.exists()

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if record := self.model._default_manager.first():
            return redirect(admin_url(self.model, "change", record.pk))
        if self.has_add_permission(request):
            return redirect(admin_url(self.model, "add"))
        return super().changelist_view(request, extra_context)


def may_view(request: HttpRequest, model: type[models.Model]) -> bool:
    return admin.site.get_model_admin(model).has_view_permission(request)


def _column(field: Any) -> Callable[[models.Model], str]:
    def column(record: models.Model) -> str:
        text = field_text(record, field.name)
        return figure(text) if isinstance(field, _FIGURES) else text

    column.__name__ = field.name
    return admin.display(column, description=field.verbose_name, ordering=field.name)
