"""The half-hour whose demand sets a contract's power."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from billing.insights.usage import DAY, OwnUsage
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.inputs import DEMAND_MONTHS
from common.months import add_months
from tariffs.terms.calendar import SLOTS_A_DAY, slot_time


@dataclass(frozen=True)
class Peak:
    """The peak demand `kw`, reached in bill month `month`, that set `contract_kw` for `billed_in`.

    A peak that was read as a total has no `day`, and one from before the contract has no `month` either.
    """

    kw: Decimal
    contract_kw: Decimal
    billed_in: date
    month: date | None = None
    day: date | None = None
    slot: int | None = None

    @property
    def time(self) -> str:
        return "" if self.slot is None else slot_time(self.slot)


def ruling_peak(own: OwnUsage, through: date | None = None) -> Peak | None:
    """Find the peak that set the contract power of the latest bill, or of the latest `through` a bill month.

    Returns None where contract power is agreed, or an agreed floor outweighs demand.
    """
    live = Invoice.objects.live().filter(contract=own.contract).order_by("-bill_month")
    if through:
        live = live.filter(bill_month__lte=through)
    invoices = list(live.defer("heading_json", "request_json")[: DEMAND_MONTHS + 1])
    if not invoices or not invoices[0].bill.parts[-1].follows_demand:
        return None
    latest, part = invoices[0], invoices[0].bill.parts[-1]
    kw = max(part.peak_kw or Decimal(0), part.previous_peak_kw or Decimal(0))
    if kw <= (part.agreed_floor_kw or 0):
        return None
    first_month = add_months(latest.bill_month, -DEMAND_MONTHS)
    series = own.read(own.calendar.metering_period(first_month).start, latest.end)
    # Of equal peaks the latest rules, since it stays in the count longest.
    for place in np.flatnonzero(series.between(series.start, series.end) * 2 == int(kw * 1000))[::-1]:
        days, slot = divmod(int(place), SLOTS_A_DAY)
        day = series.start + timedelta(days)
        if not series.has_hourly(day, day + DAY):
            return Peak(kw, part.size, latest.bill_month, own.calendar.bill_month_of(day), day, slot)
    months = (each.bill_month for each in invoices if any(other.peak_kw == kw for other in each.bill.parts))
    return Peak(
        kw, part.size, latest.bill_month, next((each for each in months if each >= first_month), None)
    )
