"""List filters whose choices cost no scan of a large table."""

from typing import Any

from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _
from unfold.contrib.filters.admin import DropdownFilter

from common.errors import Refusal
from common.months import format_month, months_through, parse_month
from portal.staff.components import month_text


class BillMonthFilter(DropdownFilter):
    """Every month from the first to the last. A subclass can name another indexed `field`."""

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
