"""Reading plans and indices for pricing."""

from collections import defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from common.errors import MissingInput, Refusal, excerpt
from common.months import add_months, month_of
from tariffs import models
from tariffs.index_values import ImportPrices, Indices, Support, fuel_window_start
from tariffs.models import Plan, PlanVersion
from tariffs.samples import is_demo_database
from tariffs.terms import Terms
from tariffs.terms.base import Figure, SpotWindow
from tariffs.terms.calendar import SLOTS_A_DAY
from tariffs.terms.fuel import FUEL_BLOCK


class TariffBook:
    """Published plans and indices, each read once. Make a new book for each request or chunk of work."""

    def __init__(self) -> None:
        self._indices: dict[date, Indices] = {}
        self._units: dict[date, dict[tuple[str, str], Decimal]] = {}
        self._spot: dict[tuple[str, date], dict[date, models.SpotDay]] = {}
        self._means: dict[tuple[str, date, SpotWindow], Decimal | None] = {}

    @cached_property
    def _plans(self) -> dict[str, Plan]:
        return {plan.code: plan for plan in Plan.objects.all()}

    @cached_property
    def _versions(self) -> dict[int, PlanVersion]:
        return PlanVersion.objects.exclude(published_at=None).select_related("plan").in_bulk()

    @cached_property
    def _versions_by_plan(self) -> dict[int, list[PlanVersion]]:
        by_plan = defaultdict(list)
        for version in sorted(self._versions.values(), key=lambda version: version.effective_from):
            by_plan[version.plan_id].append(version)
        return by_plan

    def plan(self, code: str) -> Plan:
        if code not in self._plans:
            raise Refusal("There is no plan “{code}”.", field="plan", code=excerpt(code))
        return self._plans[code]

    def withdrawn_from(self, plan_id: int) -> date | None:
        return next((version.plan.withdrawn_from for version in self.versions(plan_id)), None)

    def terms(self, version_id: int) -> Terms:
        return self._versions[version_id].terms

    def versions(self, plan_id: int) -> list[PlanVersion]:
        """A plan's published versions, earliest first."""
        return self._versions_by_plan[plan_id]

    def version_on(self, plan_id: int, day: date) -> PlanVersion:
        versions = self.versions(plan_id)
        for version in reversed(versions):
            if version.effective_from <= day:
                return version
        if not versions:
            raise MissingInput("plan", "The plan has no published version.", field="plan")
        raise MissingInput(
            "plan",
            "The plan {code} starts on {first}, so it cannot price a period from {day}.",
            field="start",
            code=versions[0].plan.code,
            first=versions[0].effective_from,
            day=day,
        )

    def indices(self, bill_month: date) -> Indices:
        if bill_month not in self._indices:
            self._indices[bill_month] = _read_indices(bill_month)
        return self._indices[bill_month]

    def figures(self, plan: str, terms: Terms, bill_month: date) -> dict[str, Decimal]:
        """What is known of the month's figures that go in `Part.figures`. `plan` is the plan's code."""
        known = {}
        for figure in terms.figures:
            if figure.code and (value := self._figure(figure, plan, terms.area, bill_month)) is not None:
                known[figure.code] = value
        return known

    def figure(self, figure: Figure, plan: str, area: str, month: date) -> ImportPrices | Decimal | None:
        """A monthly figure's value, if it is in. Each half-hour's spot price is not monthly, and has none."""
        if figure.source == "fuel_prices":
            return self.indices(month).fuel_prices
        if figure.source == "fuel_unit":
            return self.indices(month).published_fuel_units.get(plan)
        return self._figure(figure, plan, area, month)

    def _figure(self, figure: Figure, plan: str, area: str, month: date) -> Decimal | None:
        if figure.window:
            if (area, month, figure.window) not in self._means:
                self._means[area, month, figure.window] = self._spot_mean(area, month, figure.window)
            return self._means[area, month, figure.window]
        if month not in self._units:
            self._units[month] = _read_units(month)
        return self._units[month].get((plan, figure.code))

    def _spot_mean(self, area: str, month: date, window: SpotWindow) -> Decimal | None:
        try:
            prices = self.spot_prices(area, *window.days(month)).reshape(-1, SLOTS_A_DAY)[:, window.slots()]
        except MissingInput:
            return None
        return (Decimal(int(prices.sum())) / prices.size).to_integral_value(ROUND_HALF_UP).scaleb(-2)

    def spot_record(self, area: str, day: date) -> models.SpotDay | None:
        if (key := (area, month_of(day))) not in self._spot:
            days = models.SpotDay.objects.filter(area=area, day__gte=key[1], day__lt=add_months(day, 1))
            self._spot[key] = {each.day: each for each in days}
        return self._spot[key].get(day)

    def spot_day(self, area: str, day: date) -> list[int] | None:
        """The day's 48 spot prices in sen, if they are in."""
        return record.prices if (record := self.spot_record(area, day)) else None

    def spot_prices(self, area: str, start: date, end: date) -> NDArray[np.int64]:
        """Each half-hour's spot price in sen, from 00:00 on `start`. Raises `MissingInput` at a gap."""
        days = {
            day: self.spot_day(area, day)
            for day in map(date.fromordinal, range(start.toordinal(), end.toordinal()))
        }
        if missing := [day for day, prices in days.items() if prices is None]:
            raise MissingInput(
                "spot_prices",
                "Days without spot prices: {count}, the first on {day}, in area {area}.",
                area=area,
                count=len(missing),
                day=missing[0],
            )
        return np.array(list(days.values()), np.int64).ravel()


def _read_units(month: date) -> dict[tuple[str, str], Decimal]:
    """The month's stored units by plan and code, without the zeros that their columns pad them with."""
    units = models.AdjustmentUnit.objects.filter(bill_month=month).values_list("plan__code", "code", "yen")
    blocks = models.PublishedFuelUnit.objects.filter(bill_month=month).values_list("plan__code", "block_yen")
    return {
        **{(plan, code): yen.normalize() + Decimal("0.00") for plan, code, yen in units},
        **{(plan, FUEL_BLOCK): yen for plan, yen in blocks if yen is not None},
    }


def _read_indices(month: date) -> Indices:
    fuel = models.FuelPrices.objects.filter(window_start=fuel_window_start(month)).first()
    if fuel and fuel.is_sample and not is_demo_database():
        fuel = None
    levy = models.Levy.objects.filter(first_bill_month__lte=month, last_bill_month__gte=month).first()
    support = models.GovernmentDiscount.objects.filter(bill_month=month).first()
    # These two tables are ordered latest first.
    tax = models.TaxRate.objects.filter(first_bill_month__lte=month).first()
    procurement = models.ProcurementUnit.objects.filter(first_bill_month__lte=month).first()
    published = models.PublishedFuelUnit.objects.filter(bill_month=month)
    return Indices(
        fuel_prices=ImportPrices(fuel.crude, fuel.lng, fuel.coal, fuel.is_sample) if fuel else None,
        levy_unit=levy.yen_per_kwh if levy else None,
        tax_percent=tax.percent if tax else None,
        support=Support(support.low_voltage, support.high_voltage, support.programme) if support else None,
        procurement_unit=procurement.yen_per_kwh if procurement else None,
        published_fuel_units=dict(published.values_list("plan__code", "yen_per_kwh")),
    )
