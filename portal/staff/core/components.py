"""What staff pages are built from. Text in them is escaped; `link` and `badge` make the only markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Literal

from django.contrib import admin
from django.contrib.admin.utils import display_for_field, lookup_field
from django.db.models import Model
from django.urls import reverse
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.text import capfirst
from django.utils.translation import get_language, gettext
from django_stubs_ext import StrOrPromise

from common.fields import MonthField

Tone = Literal["info", "success", "warning", "danger"]
EMPTY = "–"


@dataclass
class Table:
    """A table panel. `figures` numbers its right-aligned columns, from 0, and `note` goes under it."""

    template: ClassVar[str] = "admin/staff/table.html"
    title: StrOrPromise
    headings: Sequence[object]
    rows: Sequence[Sequence[object]]
    figures: Sequence[int] = ()
    note: StrOrPromise = ""
    # Names a `staff-…` class of the stylesheet, for tables whose columns should line up.
    style: str = ""


@dataclass
class Facts:
    """Labels with their values."""

    template: ClassVar[str] = "admin/staff/facts.html"
    title: StrOrPromise
    rows: Sequence[tuple[object, object]]


@dataclass
class Alert:
    template: ClassVar[str] = "admin/staff/alert.html"
    text: StrOrPromise
    tone: Tone = "info"
    items: Sequence[object] = ()
    url: str = ""


@dataclass
class Group:
    """Panels under a heading that folds them away."""

    template: ClassVar[str] = "admin/staff/group.html"
    title: StrOrPromise
    panels: Sequence["Panel"]
    open: bool = True


@dataclass
class Button:
    label: StrOrPromise
    url: str


Panel = Table | Facts | Alert | Group


def admin_url(model: type[Model] | Model, page: str, *args: object, **query: str | int) -> str:
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}", args=args)
    return f"{url}?{urlencode(query)}" if query else url


def link(record: Model, text: object = None) -> str:
    return anchor(admin_url(record, "change", record.pk), text or record)


def anchor(url: str, text: object) -> str:
    return format_html('<a class="staff-link" href="{}">{}</a>', url, text)


def badge(text: object, tone: Tone) -> str:
    return format_html('<span class="staff-badge staff-{}">{}</span>', tone, text)


def figure(text: str) -> str:
    return format_html('<span class="staff-figure">{}</span>', text)


def month_text(month: date) -> str:
    return date_format(month, "YEAR_MONTH_FORMAT")


def sentence_case(name: object) -> str:
    """Capitalise a label, except in Japanese, where “nanaco” keeps its small letter."""
    return str(name) if get_language() == "ja" else capfirst(str(name))


def field_label(model: type[Model] | Model, name: str) -> str:
    field: Any = model._meta.get_field(name)
    return sentence_case(field.verbose_name)


def field_text(record: Model, name: str) -> str:
    """A field as staff read it: a month without its day, a figure with separators, a record as a link."""
    field, _, value = lookup_field(name, record)
    if field is None or value in (None, ""):
        return EMPTY
    if isinstance(value, Model):
        return link(value) if admin.site.is_registered(type(value)) else str(value)
    if getattr(record, "is_opening", False) and name in ("bill_month", "issued_on", "kwh"):
        # An opening balance has none of these.
        return gettext("Carried over") if name == "bill_month" else EMPTY
    if isinstance(field, MonthField):
        return month_text(value)
    if isinstance(value, bool):
        return gettext("Yes") if value else gettext("No")
    if isinstance(value, Decimal) and getattr(field, "decimal_places", 0) != 2:
        return f"{value.normalize():,f}"
    if isinstance(value, int | Decimal):
        return f"{value:,}"
    return display_for_field(value, field, EMPTY)


def facts_of(record: Model, names: Iterable[str]) -> list[tuple[object, object]]:
    return [(field_label(record, name), field_text(record, name)) for name in names]


def table_of(
    title: StrOrPromise, records: Iterable[Model], names: Sequence[str], **options: Any
) -> list[Panel]:
    """One table of these fields, each row linked to its page if it has one. No records, no table."""
    records = list(records)
    if not records:
        return []
    rows = [[field_text(record, name) for name in names] for record in records]
    if admin.site.is_registered(type(records[0])):
        for record, row in zip(records, rows, strict=True):
            row[0] = link(record, row[0])
    return [Table(title, [field_label(records[0], name) for name in names], rows, **options)]
