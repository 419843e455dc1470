"""Which indices a bill month still lacks."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, OuterRef

from billing.contracts.models import Conditions
from common.months import add_months
from tariffs.book import TariffBook
from tariffs.models import Plan
from tariffs.terms.fuel import FuelFormula, PublishedFuel


@dataclass(frozen=True)
class MissingIndices:
    """What a bill month lacks. `published_units` lists the plans whose fuel unit is missing."""

    fuel_prices: bool
    levy: bool
    tax: bool
    published_units: list[Plan]


def plans_in_use() -> list[Plan]:
    return list(Plan.objects.filter(Exists(Conditions.objects.filter(plan=OuterRef("pk")))))


def missing_indices(book: TariffBook, plans: list[Plan], month: date) -> MissingIndices:
    indices = book.indices(month)
    needs_prices, unpublished = False, []
    for plan in plans:
        rules = _fuel_rules(book, plan, month)
        needs_prices |= any(isinstance(rule, FuelFormula) for rule in rules)
        if plan.code not in indices.published_fuel_units and any(
            isinstance(rule, PublishedFuel) for rule in rules
        ):
            unpublished.append(plan)
    return MissingIndices(
        fuel_prices=needs_prices and indices.fuel_prices is None,
        levy=bool(plans) and indices.levy_unit is None,
        tax=bool(plans) and indices.tax_percent is None,
        published_units=unpublished,
    )


def _fuel_rules(book: TariffBook, plan: Plan, month: date) -> list[object]:
    """The fuel and island rules of the plan's versions in force in the bill month or the month before."""
    begun = [each for each in book.versions(plan.pk) if each.effective_from < add_months(month, 1)]
    opening = sum(each.effective_from <= add_months(month, -1) for each in begun)
    return [rule for each in begun[max(opening - 1, 0) :] for rule in (each.terms.fuel, each.terms.island)]
