"""From a missing index to the page on which it is entered, filled in as far as is known."""

from datetime import date
from typing import NamedTuple

from django.db.models import Model
from django.utils.translation import gettext as _

from billing.invoicing.pricing.readiness import Lack, missing_indices
from common.months import format_month
from common.text import localised
from portal.staff.core.components import admin_url
from tariffs.book import TariffBook
from tariffs.index_values import fuel_window_start
from tariffs.models import AdjustmentUnit, FuelPrices, Levy, Plan, PublishedFuelUnit, SpotDay, TaxRate
from tariffs.terms import AREAS


class ToEnter(NamedTuple):
    model: type[Model]
    text: str
    url: str


def indices_to_enter(book: TariffBook, plans: list[Plan], month: date, today: date) -> list[ToEnter]:
    """What the plans lack for a bill month, each thing once."""
    missing = missing_indices(book, plans, month, today)
    found = [_to_enter(lack, month) for lack in missing.figures]
    if missing.levy:
        found.append(ToEnter(Levy, _("Enter the levy"), first_month_url(Levy, month)))
    if missing.tax:
        found.append(ToEnter(TaxRate, _("Enter the tax rate"), first_month_url(TaxRate, month)))
    return list(dict.fromkeys(found))


def _to_enter(lack: Lack, month: date) -> ToEnter:
    plan, figure = lack.version.plan, lack.figure
    match figure.source:
        case "fuel_prices":
            return ToEnter(FuelPrices, _("Enter the fuel prices"), fuel_prices_url(month))
        case "fuel_unit" | "fuel_block":
            text = _("{name}: {plan}").format(name=_("published fuel unit"), plan=plan)
            return ToEnter(PublishedFuelUnit, text, published_unit_url(plan, month))
        case "plan_unit":
            text = _("{name}: {plan}").format(name=figure.name and localised(figure.name), plan=plan)
            return ToEnter(AdjustmentUnit, text, adjustment_unit_url(plan.code, figure.code, month))
        case "spot_mean" | "spot_prices":
            text = _("Import the spot prices of {area}").format(
                area=localised(AREAS[lack.version.terms.area])
            )
            return ToEnter(SpotDay, text, admin_url(SpotDay, "changelist"))


def fuel_prices_url(month: date) -> str:
    return admin_url(FuelPrices, "add", window_start=format_month(fuel_window_start(month)))


def published_unit_url(plan: Plan, month: date) -> str:
    # A unit may be there without its block amount.
    if unit := plan.fuel_units.filter(bill_month=month).first():
        return admin_url(unit, "change", unit.pk)
    return admin_url(PublishedFuelUnit, "add", plan=plan.pk, bill_month=format_month(month))


def adjustment_unit_url(plan: str, code: str, month: date) -> str:
    return admin_url(AdjustmentUnit, "add", adjustment=f"{plan}.{code}", bill_month=format_month(month))


def first_month_url(model: type[Levy] | type[TaxRate], month: date) -> str:
    return admin_url(model, "add", first_bill_month=format_month(month))
