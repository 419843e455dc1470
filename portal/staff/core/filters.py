"""List filters whose choices cost no scan of a large table."""

from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from unfold.contrib.filters.admin import DropdownFilter, TextFilter

from billing.contracts.models import Customer
from common.errors import Refusal
from common.months import format_month, months_through, parse_month
from common.values import parse_text, plain
from portal.staff.core.components import month_text
from portal.staff.core.forms import Parser


class BillMonthFilter(DropdownFilter):
    """A filter by month, from the first to the last. A subclass can name another indexed `field`."""

    title = _("bill month")
    parameter_name = "in_month"
    field = "bill_month"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        stored = model_admin.model.objects.order_by(self.field).values_list(self.field, flat=True)
        first, last = stored.first(), stored.last()
        months = list(months_through(first, last)) if first else []
        return [(format_month(month), month_text(month)) for month in reversed(months)]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        try:
            return queryset.filter(**{self.field: parse_month(self.value())}) if self.value() else queryset
        except Refusal as refusal:
            raise IncorrectLookupParameters(refusal) from None


class TypedFilter(TextFilter):
    """A filter with a text box, read as importers read a cell. Bad text finds nothing, and says why."""

    placeholder = ""

    def condition(self, text: str) -> Q:
        raise NotImplementedError

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not (text := (self.value() or "").strip()):
            return queryset
        try:
            return queryset.filter(self.condition(parse_text(text)))
        except Refusal as refusal:
            messages.error(request, f"{self.title}: {refusal}")
            return queryset.none()

    def choices(self, changelist: Any) -> Iterator[Any]:
        name = self.parameter_name
        form = self.form_class(name=name, label=self.title, data={name: self.value()})
        form.fields[name].widget.attrs["placeholder"] = self.placeholder
        yield {"form": form}


def bound_filter(
    label: StrOrPromise, name: str, lookup: str, parse: Parser, hint: str = ""
) -> type[TypedFilter]:
    """Make a typed filter for one end of a range."""

    class Bound(TypedFilter):
        title = label
        parameter_name = name
        placeholder = hint

        def condition(self, text: str) -> Q:
            return Q(**{lookup: parse(text)})

    return Bound


class CustomerFilter(TypedFilter):
    title = _("Customer's name or ID")
    parameter_name = "party"

    def condition(self, text: str) -> Q:
        return Q(customer__in=Customer.objects.filter(Q(name__icontains=text) | Q(code=plain(text))))
