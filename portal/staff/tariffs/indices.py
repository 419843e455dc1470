"""The dated figures that bills are priced with."""

from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.notices.models import Notice
from billing.uploads.models import Upload
from common.errors import excerpt
from common.months import parse_month
from common.values import parse_decimal
from portal.staff.core.components import Alert, Panel, badge, month_text
from portal.staff.notices.announcements import AnnounceLevy, AnnounceProcurement, AnnounceRevision, due_panels
from portal.staff.tariffs.index_admin import IndexAdmin
from portal.staff.tariffs.index_review import unit_panels
from portal.staff.uploads.sending import OffersUpload
from tariffs.fuel_import import LOWEST_PRICE
from tariffs.index_values import FUELS
from tariffs.models import (
    FuelPrices,
    GovernmentDiscount,
    Levy,
    ProcurementUnit,
    TaxRate,
)

_parse_fuel_price = partial(parse_decimal, unit="円", minimum=LOWEST_PRICE)


@admin.register(FuelPrices)
class FuelPricesAdmin(OffersUpload, IndexAdmin):
    list_display = ["window", "applies_to", *FUELS, "origin"]
    parsers = dict.fromkeys(FUELS, _parse_fuel_price)
    upload_kind = Upload.Kind.FUEL_PRICES

    @admin.display(description=_("Three months averaged"), ordering="window_start")
    def window(self, prices: FuelPrices) -> str:
        return str(prices)

    @admin.display(description=_("bill month"))
    def applies_to(self, prices: FuelPrices) -> str:
        return month_text(parse_month(prices.bill_month))

    @admin.display(description=_("source"))
    def origin(self, prices: FuelPrices) -> str:
        return badge(_("sample figures"), "warning") if prices.is_sample else excerpt(prices.source)

    def panels(self, request: HttpRequest, record: Any) -> list[Panel]:
        text = _("These prices are invented samples. They count as real once all three are replaced.")
        return [Alert(text, "warning")] if record.is_sample else super().panels(request, record)

    def outcome_panels(self, record: FuelPrices) -> list[Panel]:
        return unit_panels([record])

    def save_model(self, request: HttpRequest, obj: FuelPrices, form: Any, change: bool) -> None:
        if set(FUELS) <= set(form.changed_data):
            obj.is_sample = False
        super().save_model(request, obj, form, change)


@admin.register(Levy)
class LevyAdmin(IndexAdmin):
    list_display = ["first_bill_month", "last_bill_month", "yen_per_kwh"]
    action_pages = [AnnounceLevy]

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        return [*due_panels(Notice.Kind.LEVY)]


@admin.register(GovernmentDiscount)
class GovernmentDiscountAdmin(IndexAdmin):
    list_display = ["bill_month", "low_voltage", "high_voltage", "programme", "state"]
    list_filter = ["confirmed"]

    @admin.display(description=_("status"), ordering="confirmed")
    def state(self, discount: GovernmentDiscount) -> str:
        return badge(_("confirmed"), "success") if discount.confirmed else badge(_("Unconfirmed"), "warning")

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        if not GovernmentDiscount.objects.filter(confirmed=False).exists():
            return []
        text = _("Unconfirmed figures are applied to bills too. Check them against the official notice.")
        return [Alert(text, "warning")]


@admin.register(TaxRate)
class TaxRateAdmin(IndexAdmin):
    list_display = ["first_bill_month", "percent"]


@admin.register(ProcurementUnit)
class ProcurementUnitAdmin(IndexAdmin):
    list_display = ["first_bill_month", "yen_per_kwh"]
    action_pages = [AnnounceProcurement, AnnounceRevision]

    def list_panels(self, request: HttpRequest) -> list[Panel]:
        explanation = Alert(_("Until a unit is entered here, bills use the one in each plan's terms."))
        return [*due_panels(Notice.Kind.PROCUREMENT), explanation]
