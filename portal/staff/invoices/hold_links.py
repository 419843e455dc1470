"""From a hold to the page that mends it, filled in as far as is known."""

from collections.abc import Mapping
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from billing.contracts.models import Contract
from billing.invoicing.models import Flag, Hold
from billing.invoicing.pricing.inputs import load_inputs
from billing.metering.models import PeriodTotal
from common.months import format_month
from common.values import parse_date
from portal.staff.core.components import Button, admin_url
from portal.staff.tariffs.index_links import (
    adjustment_unit_url,
    first_month_url,
    fuel_prices_url,
    published_unit_url,
)
from tariffs.book import TariffBook
from tariffs.models import Levy, Plan, SpotDay, TaxRate

Reason = Hold.Reason
_LABELS: dict[str, object] = {
    Reason.USAGE: _("Enter the usage"),
    Reason.CONFLICT: _("Check the period total"),
    Reason.PEAK: _("Enter the peak demand"),
    Reason.POWER_FACTOR: _("Enter the power factor"),
    Reason.FUEL_PRICES: _("Enter the fuel prices or unit"),
    Reason.INDEX: _("Enter the levy or tax rate"),
    Reason.PLAN_UNIT: _("Enter the adjustment's unit"),
    Reason.SPOT_PRICES: _("Import the spot prices"),
}
_METERED = (Reason.USAGE, Reason.CONFLICT, Reason.PEAK, Reason.POWER_FACTOR)


def remedy(hold: Hold) -> Button:
    """The button that leads to a hold's remedy. It costs no query, and suits a dry run's unsaved holds."""
    if hold.reason in Hold.APPROVABLE and hold.pk:
        return Button(_("Look at the amount"), admin_url(Hold, "approve", hold.pk))
    if hold.reason == Reason.BEFORE_ENTRY and hold.pk:
        return Button(_("Look at the period"), admin_url(Hold, "confirm", hold.pk))
    if hold.reason == Reason.SKIPPED and hold.pk:
        return Button(_("Bill the period"), admin_url(Hold, "retry", hold.pk))
    if hold.reason == Reason.OCCUPANT:
        return Button(
            _("Correct the earlier invoice"), admin_url(Flag, "changelist", q=hold.params["number"])
        )
    if hold.reason not in _LABELS:
        return Button(_("Open the contract"), admin_url(Contract, "change", hold.contract_id))
    hints = {name: hold.params[name] for name in ("plan", "code", "first", "last") if name in hold.params}
    url = admin_url(Hold, "remedy", hold.contract_id, format_month(hold.bill_month), hold.reason, **hints)
    return Button(str(_LABELS[hold.reason]), url)


def remedy_url(contract: Contract, month: date, reason: str, hints: Mapping[str, str]) -> str:
    """The page on which to enter what a hold lacks. This takes queries, so it runs only on a click."""
    if reason in _METERED and (days := _days(contract, month, reason, hints)):
        start, end = days
        if total := contract.supply_point.totals.filter(start__lt=end, end__gt=start).first():
            return admin_url(PeriodTotal, "change", total.pk)
        return admin_url(
            PeriodTotal, "add", supply_point=contract.supply_point_id, start=str(start), end=str(end)
        )
    if reason == Reason.FUEL_PRICES:
        plan = Plan.objects.filter(code=hints.get("plan", "")).first()
        return published_unit_url(plan, month) if plan else fuel_prices_url(month)
    if reason == Reason.PLAN_UNIT:
        return adjustment_unit_url(hints.get("plan", ""), hints.get("code", ""), month)
    if reason == Reason.SPOT_PRICES:
        return admin_url(SpotDay, "changelist")
    if reason == Reason.INDEX:
        return first_month_url(Levy if TariffBook().indices(month).levy_unit is None else TaxRate, month)
    return admin_url(Contract, "change", contract.pk)


def _days(contract: Contract, month: date, reason: str, hints: Mapping[str, str]) -> tuple[date, date] | None:
    # The missing peak can be an earlier month's.
    if reason == Reason.PEAK and "first" in hints and "last" in hints:
        return parse_date(hints["first"]), parse_date(hints["last"]) + timedelta(1)
    (inputs,) = load_inputs([contract], month, month)
    period = inputs.calendar.period(month)
    return (period.start, period.end) if period else None
