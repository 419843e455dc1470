"""Reading plans and indices for pricing."""

from collections import defaultdict
from datetime import date
from functools import cached_property

from common.errors import MissingInput, Refusal, excerpt
from tariffs import models
from tariffs.index_values import ImportPrices, Indices, Support, fuel_window_start
from tariffs.models import Plan, PlanVersion
from tariffs.samples import is_demo_database
from tariffs.terms import Terms


class TariffBook:
    """Published plans and indices, each read once. Make a new book for each request or chunk of work."""

    def __init__(self) -> None:
        self._indices: dict[date, Indices] = {}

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
