"""Which indices a bill month still lacks."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef

from billing.contracts.models import Conditions
from billing.rating.bands import days_between
from common.months import add_months
from tariffs.book import TariffBook
from tariffs.models import Plan, PlanVersion
from tariffs.terms.base import Figure


class Lack(NamedTuple):
    """A figure that a plan version needs and that is not in."""

    version: PlanVersion
    figure: Figure


@dataclass(frozen=True)
class MissingIndices:
    figures: list[Lack]
    levy: bool
    tax: bool


def plans_in_use() -> list[Plan]:
    return list(Plan.objects.filter(Exists(Conditions.objects.filter(plan=OuterRef("pk")))))


def missing_indices(book: TariffBook, plans: list[Plan], month: date, today: date) -> MissingIndices:
    """What the plans lack for a bill month. Spot prices count as missing only for days before `today`."""
    indices = book.indices(month)
    return MissingIndices(
        figures=[
            Lack(version, figure)
            for plan in plans
            for version in _versions(book, plan, month)
            for figure in version.terms.figures
            if not _is_in(book, version, figure, month, today)
        ],
        levy=bool(plans) and indices.levy_unit is None,
        tax=bool(plans) and indices.tax_percent is None,
    )


def _is_in(book: TariffBook, version: PlanVersion, figure: Figure, month: date, today: date) -> bool:
    if figure.window:
        start, end = figure.window.days(month)
    elif figure.source == "spot_prices":
        start, end = max(add_months(month, -1), version.effective_from), add_months(month, 1)
    else:
        return book.figure(figure, version.plan.code, version.terms.area, month) is not None
    return all(book.spot_day(version.terms.area, day) for day in days_between(start, min(end, today)))


def _versions(book: TariffBook, plan: Plan, month: date) -> list[PlanVersion]:
    """The plan's versions in force in the bill month or the month before."""
    begun = [each for each in book.versions(plan.pk) if each.effective_from < add_months(month, 1)]
    opening = sum(each.effective_from <= add_months(month, -1) for each in begun)
    return begun[max(opening - 1, 0) :]
