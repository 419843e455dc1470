"""Meter data. Totals can be entered and corrected by hand."""

from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.contracts.locking import lock_supply_point
from billing.invoicing.models import Flag, Invoice
from billing.metering.models import PeriodTotal, UsageImport, UsageMonth, UsageRevision
from billing.metering.revisions import check_total
from billing.metering.store import MISSING, WattHours, unpack
from billing.uploads.models import Upload
from billing.workflows.rechecks import record_edit
from common.values import parse_decimal
from portal.staff.core.base import ReadOnlyAdmin, StaffAdmin
from portal.staff.core.components import (
    EMPTY,
    Alert,
    Facts,
    Panel,
    Table,
    admin_url,
    anchor,
    badge,
    field_label,
)
from portal.staff.uploads.sending import OffersUpload
from portal.web.forms import refusals_as_errors
from tariffs.terms.calendar import SLOTS_A_DAY


class PointRowsAdmin(StaffAdmin):
    """The base of the lists whose rows belong to a supply point."""

    list_select_related = ["supply_point"]
    search_fields = ["supply_point__number"]
    search_help_text = _("supply point number")
    autocomplete_fields = ["supply_point"]
    ordering = ["-pk"]


@admin.register(UsageMonth)
class UsageMonthAdmin(PointRowsAdmin, ReadOnlyAdmin):
    list_display = ["supply_point", "month", "total", "gaps"]
    facts = ["supply_point", "month"]

    @admin.display(description=_("usage (kWh)"))
    def total(self, usage: UsageMonth) -> str:
        return _kwh(unpack(usage.watt_hours))

    @admin.display(description=_("Half-hours missing"))
    def gaps(self, usage: UsageMonth) -> str:
        return _gaps(usage.month, unpack(usage.watt_hours))

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        days = _days_table(_("Usage by day"), record.month, unpack(record.watt_hours))
        return [*super().panels(request, record), days]


class PeriodTotalForm(forms.ModelForm):
    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        point = self.instance.supply_point if self.instance.pk else self.cleaned_data["supply_point"]
        with refusals_as_errors(self):
            # So that no import or invoice can slip in between the check and the save.
            lock_supply_point(point)
            check_total(PeriodTotal(pk=self.instance.pk, **self.cleaned_data | {"supply_point": point}))


@admin.register(PeriodTotal)
class PeriodTotalAdmin(PointRowsAdmin):
    fixed_fields = ["supply_point"]
    form = PeriodTotalForm
    list_display = ["supply_point", "start", "end", "kwh", "peak_kw", "power_factor"]
    parsers = {
        "kwh": partial(parse_decimal, unit="kWh", minimum=0),
        "peak_kw": partial(parse_decimal, unit="kW", minimum=0),
        "power_factor": partial(parse_decimal, unit="%", minimum=0, maximum=100),
    }

    def is_billed(self, record: PeriodTotal) -> bool:
        invoices = Invoice.objects.live().filter(contract__supply_point=record.supply_point)
        return invoices.filter(start__lt=record.end, end__gt=record.start).exists()

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        text = _("An invoice rests on this. A change keeps the old value, and flags it if it would differ.")
        return [Alert(text, "warning")] if self.is_billed(record) else []

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        old = PeriodTotal.objects.get(pk=obj.pk) if change else None
        super().save_model(request, obj, form, change)
        if old is None or any(getattr(old, name) != getattr(obj, name) for name in form.changed_data):
            self._record_edit(request, old, obj)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        lock_supply_point(obj.supply_point)
        super().delete_model(request, obj)
        self._record_edit(request, obj, None)

    def _record_edit(self, request: HttpRequest, old: PeriodTotal | None, new: PeriodTotal | None) -> None:
        if count := record_edit(old=old, new=new, revised_by=request.user.get_username(), now=timezone.now()):
            text = gettext("Invoices being rechecked: {count:,}").format(count=count)
            messages.warning(request, anchor(admin_url(Flag, "changelist", standing="open"), text))


@admin.register(UsageImport)
class UsageImportAdmin(OffersUpload, ReadOnlyAdmin):
    upload_kind = Upload.Kind.USAGE
    list_display = ["file_name", "imported_at", "layout", "supply_points", "added", "replaced", "problems"]
    search_fields = ["file_name"]
    facts = [*list_display, "unchanged", "imported_by", "sha256"]


@admin.register(UsageRevision)
class UsageRevisionAdmin(PointRowsAdmin, ReadOnlyAdmin):
    list_display = facts = ["supply_point", "start", "end", "usage_import", "revised_by", "revised_at"]
    list_select_related = ["supply_point", "usage_import"]

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        title = _("The values that were replaced")
        if record.old_total is None and record.old_watt_hours is None:
            earlier: Panel = Facts(title, [(_("reading date"), record.start)])
        elif record.old_total is None:
            earlier = _days_table(title, record.start, unpack(record.old_watt_hours))
        else:
            words = {None: EMPTY, True: gettext("Yes"), False: gettext("No")}
            figures = record.old_total.items()
            earlier = Facts(
                title, [(field_label(PeriodTotal, name), words.get(old, old)) for name, old in figures]
            )
        return [*super().panels(request, record), earlier]


def _days_table(title: Any, first: date, values: WattHours) -> Table:
    days = [
        (first + timedelta(index), of_day) for index, of_day in enumerate(values.reshape(-1, SLOTS_A_DAY))
    ]
    rows: list[tuple[object, ...]] = [(day, _kwh(of_day), _gaps(day, of_day)) for day, of_day in days]
    rows.append((_("Total"), _kwh(values), _gaps(first, values)))
    return Table(title, [_("Date"), _("usage (kWh)"), _("Half-hours missing")], rows, figures=[1, 2])


def _kwh(values: WattHours) -> str:
    known = values[values != MISSING]
    return f"{Decimal(int(known.sum(dtype='int64'))).scaleb(-3):,}" if len(known) else EMPTY


def _gaps(first: date, values: WattHours) -> str:
    """A badge with the number of half-hours missing before today."""
    elapsed = max((timezone.localdate() - first).days, 0)
    missing = int((values[: elapsed * SLOTS_A_DAY] == MISSING).sum())
    return badge(f"{missing:,}", "warning") if missing else "0"
