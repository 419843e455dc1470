"""The period in progress, and what it comes to if its remaining days resemble those so far."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from billing.contracts.models import Contract
from billing.insights.usage import DAY, arrived_until, to_kwh
from billing.invoicing.calendars import Period
from billing.invoicing.models import Invoice
from billing.invoicing.pricing.drafts import draft_invoice
from billing.invoicing.pricing.inputs import BillingInputs, load_inputs
from billing.invoicing.pricing.metered import totals_for
from billing.metering.models import PeriodTotal
from billing.metering.store import MISSING, Series, WattHours, day_slots
from billing.rating.bands import days_between, is_holiday
from billing.rating.results import Bill
from billing.rating.rounding import divide_half_up, to_whole
from common.errors import MissingInput, Refusal
from common.months import add_months, month_of, months_through
from tariffs.book import TariffBook
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY, Holidays
from tariffs.terms.fuel import FUEL_BLOCK

LEAST_DAYS = 5
MOST_MISSING_PERCENT = 10
DAYS_OFF = Holidays(weekdays=(5, 6), national=True)

Obstacle = Literal["no_half_hours", "too_early", "gaps"]


@dataclass(frozen=True)
class Price:
    """A forecast bill. Each `…_from` names any bill month whose figure stands in.

    `days_without_spot` are priced at the mean spot prices of the period's other days.
    """

    bill: Bill
    fuel_from: date | None = None
    power_factor_from: date | None = None
    power_factor: Decimal | None = None
    adjustments_from: date | None = None
    days_without_spot: int = 0

    @property
    def rough_total(self) -> int:
        """The total rounded to 100 yen and three significant digits, as a forecast is no more exact."""
        step: int = 10 ** max(len(str(self.bill.total)) - 3, 2)
        return divide_half_up(self.bill.total, step) * step


@dataclass(frozen=True)
class Outlook:
    """The usage so far in the open period, with a forecast unless there is an `obstacle`.

    `daily` is the kWh of each day that has arrived, or None for a day without any, and `missing` counts
    half-hours. A forecast adds `expected`, for every day of the period, and a `price` if it can be priced.
    """

    period: Period
    daily: list[Decimal | None]
    missing: int
    obstacle: Obstacle | None = None
    expected: list[Decimal] | None = None
    price: Price | None = None

    @property
    def days(self) -> int:
        return (self.period.end - self.period.start).days

    @property
    def kwh(self) -> int:
        return to_whole(sum(filter(None, self.daily), Decimal(0)))

    @property
    def expected_kwh(self) -> int:
        return to_whole(sum(self.expected or [], Decimal(0)))


def outlook(contract: Contract, today: date) -> Outlook | None:
    """Sum up and forecast the period that includes today.

    Returns None for a reserve, which has no energy of its own, and for a contract not supplied today.
    """
    if contract.main_contract_id or not contract.start <= today < (contract.end or date.max):
        return None
    [inputs] = load_inputs([contract], add_months(today, -1), add_months(today, 2))
    period = inputs.calendar.period(inputs.calendar.bill_month_of(today))
    if period is None:
        return None
    until = arrived_until(inputs.series, period.start, period.end, today)
    known = inputs.series.between(period.start, until).reshape(-1, SLOTS_A_DAY)
    daily = [to_kwh(int(row.clip(0).sum())) if row.max() != MISSING else None for row in known]
    so_far = Outlook(period, daily, int((known == MISSING).sum()))
    if obstacle := _obstacle(known):
        return replace(so_far, obstacle=obstacle)
    projected = project(known, period.start, period.end)
    expected = [to_kwh(total) for total in projected.sum(axis=1).tolist()]
    return replace(so_far, expected=expected, price=_price(inputs, period, projected.ravel()))


def _obstacle(known: WattHours) -> Obstacle | None:
    gaps = known == MISSING
    if len(known) < LEAST_DAYS:
        return "too_early"
    if gaps.all():
        return "no_half_hours"
    if gaps.sum() * 100 > gaps.size * MOST_MISSING_PERCENT or gaps.all(axis=0).any():
        return "gaps"
    return None


def project(known: WattHours, start: date, end: date) -> WattHours:
    """Fill in a period's half-hours, a row for each day.

    Each unknown half-hour takes the mean for its time on working days, or on days off.
    """
    is_off = np.array([is_holiday(DAYS_OFF, day) for day in days_between(start, end)])
    values = np.full((len(is_off), SLOTS_A_DAY), MISSING, np.int32)
    values[: len(known)] = known
    any_day = _means(known)
    for kind in (is_off, ~is_off):
        alike = _means(values[kind])
        usual = np.where(alike == MISSING, any_day, alike)
        values[kind] = np.where(values[kind] == MISSING, usual, values[kind])
    return values


def _means(rows: WattHours) -> WattHours:
    counts, sums = (rows != MISSING).sum(axis=0), rows.clip(0).sum(axis=0, dtype=np.int64)
    return np.where(counts, (2 * sums + counts) // np.maximum(2 * counts, 1), MISSING).astype(np.int32)


class _StandIns(TariffBook):
    """A book that fills the gaps in one period's monthly figures and spot prices, and records which."""

    def __init__(self, period: Period, last: Invoice | None) -> None:
        super().__init__()
        self.known, self.period, self.last = TariffBook(), period, last
        self.borrowed: dict[str, date] = {}
        self.days_without_spot = 0

    def figures(self, plan: str, terms: Terms, bill_month: date) -> dict[str, Decimal]:
        """An unknown figure is that of the last bill, if it was on the same plan."""
        figures = self.known.figures(plan, terms, bill_month)
        if self.last and (billed := self.last.request.parts[-1]).plan == plan:
            for code in ({figure.code for figure in terms.figures} & billed.figures.keys()) - figures.keys():
                figures[code] = billed.figures[code]
                self.borrowed["fuel" if code == FUEL_BLOCK else "adjustments"] = self.last.bill_month
        return figures

    def spot_prices(self, area: str, start: date, end: date) -> NDArray[np.int64]:
        """Unknown days are projected from the period's known ones, as usage is."""
        first = self.period.start
        days = [self.spot_day(area, day) for day in days_between(first, self.period.end)]
        if len(days) - days.count(None) < LEAST_DAYS:
            return super().spot_prices(area, start, end)
        known = np.array([prices or [MISSING] * SLOTS_A_DAY for prices in days], np.int32)
        asked = slice((start - first).days, (end - first).days)
        self.days_without_spot = days.count(None) if None in days[asked] else self.days_without_spot
        return project(known, first, self.period.end)[asked].ravel().astype(np.int64)


def _price(inputs: BillingInputs, period: Period, watt_hours: WattHours) -> Price | None:
    """Price the projected usage. Fuel prices and the power factor may also come from the last bill."""
    earlier = Invoice.objects.live().filter(contract=inputs.contract, bill_month__lt=period.bill_month)
    last = earlier.order_by("bill_month").last()
    book = _StandIns(period, last if last and last.request.parts else None)
    stored = totals_for(inputs, period.start, period.end)
    total = PeriodTotal(
        start=period.start, end=period.end, power_factor=stored.power_factor, maintenance=stored.maintenance
    )
    inputs = replace(
        inputs,
        series=_overlaid(inputs.series, period, watt_hours),
        totals=[*(row for row in inputs.totals if row.end <= period.start), total],
        unbilled_one_offs=[],
    )
    indices, borrowed = book.indices(period.bill_month), dict[str, date]()
    while True:
        try:
            bill = draft_invoice(book, inputs, period, indices).bill
        except MissingInput as missing:
            if last is None or missing.reason in borrowed:
                return None
            if missing.reason == "power_factor":
                total.power_factor = last.request.power_factor
            elif missing.reason == "fuel_prices":
                old = last.request.indices
                indices = replace(
                    indices,
                    fuel_prices=indices.fuel_prices or old.fuel_prices,
                    published_fuel_units=old.published_fuel_units | indices.published_fuel_units,
                )
            else:
                return None
            borrowed[missing.reason] = last.bill_month
        except Refusal:
            return None
        else:
            return Price(
                bill,
                borrowed.get("fuel_prices", book.borrowed.get("fuel")),
                borrowed.get("power_factor"),
                total.power_factor,
                book.borrowed.get("adjustments"),
                book.days_without_spot,
            )


def _overlaid(series: Series, period: Period, watt_hours: WattHours) -> Series:
    first, end = month_of(period.start), add_months(period.end - DAY, 1)
    values = series.between(first, end)
    values[day_slots((period.start - first).days, (period.end - first).days)] = watt_hours
    months = {
        month: values[day_slots((month - first).days, (add_months(month, 1) - first).days)]
        for month in months_through(first, end - DAY)
    }
    return replace(series, months=series.months | months)
