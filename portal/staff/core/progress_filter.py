"""The filter by which each step of a month's progress on the home page opens as a list."""

from datetime import date
from typing import Any

from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy
from unfold.contrib.filters.admin import DropdownFilter

from billing.workflows.bill_runs.progress import Step, steps_of
from common.errors import Refusal
from common.months import format_month, month_of, parse_month
from portal.staff.core.components import admin_url, month_text

STEP_NAMES = {
    Step.DUE: pgettext_lazy("progress", "Contracts due"),
    Step.USAGE_IN: pgettext_lazy("progress", "Usage in"),
    Step.USAGE_AWAITED: pgettext_lazy("progress", "Usage awaited"),
    Step.BILLED: pgettext_lazy("progress", "Billed"),
    Step.UNBILLED: pgettext_lazy("progress", "Not billed"),
    Step.HELD: pgettext_lazy("progress", "Held"),
    Step.DELIVERED: pgettext_lazy("progress", "Delivered"),
    Step.UNDELIVERED: pgettext_lazy("progress", "Not delivered"),
    Step.PAID: pgettext_lazy("progress", "Paid"),
    Step.UNPAID: pgettext_lazy("progress", "Unpaid"),
}


class ProgressFilter(DropdownFilter):
    """The steps whose rows are this list's, for the month that was asked for or else this one."""

    title = _("Progress of the month")
    parameter_name = "progress"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        today = timezone.localdate()
        asked, _dot, _step = (self.value() or "").partition(".")
        try:
            month = parse_month(asked)
        except Refusal:
            month = month_of(today)
        steps = steps_of(month, today=today).items()
        own = {step: rows for step, rows in steps if rows.model is model_admin.model}
        self._rows = {_choice(month, step): rows for step, rows in own.items()}
        return [(_choice(month, step), f"{month_text(month)}: {STEP_NAMES[step]}") for step in own]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.value():
            return queryset
        if self.value() not in self._rows:
            raise IncorrectLookupParameters
        return queryset.filter(pk__in=self._rows[self.value()].values("pk"))


def step_url(month: date, step: Step, rows: QuerySet[Any]) -> str:
    return admin_url(rows.model, "changelist", progress=_choice(month, step))


def _choice(month: date, step: Step) -> str:
    return f"{format_month(month)}.{step}"
