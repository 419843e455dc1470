"""Cutting a period wherever its plan, size or prices change."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from numpy.typing import NDArray

from billing.rating.inputs import ContractTerms, Part, Usage
from billing.rating.measure import Span, use_by_spot_price
from common.errors import MissingInput
from tariffs.book import TariffBook
from tariffs.models import PlanVersion
from tariffs.terms.calendar import SLOTS_A_DAY


@dataclass(frozen=True, slots=True)
class DatedTerms:
    """A contract's plan and terms from a day on."""

    effective_from: date
    plan_id: int
    contract: ContractTerms


@dataclass(slots=True)
class Segment:
    """Days of a period that share one plan version and one set of contract terms."""

    start: date
    end: date
    version: PlanVersion
    contract: ContractTerms

    @property
    def follows_demand(self) -> bool:
        return self.contract.size is None and self.version.terms.size is not None

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.version.terms, self.contract.size)


@dataclass(frozen=True, slots=True)
class DemandWindow:
    """Days that share one contract power, from `start` until the next window.

    `peak_kw` is given only where the period has several windows; otherwise the period's peak applies.
    """

    start: date
    previous_peak_kw: Decimal | None
    peak_kw: Decimal | None = None
    agreed_floor_kw: Decimal | None = None


def cut_period(book: TariffBook, start: date, end: date, dated: Sequence[DatedTerms]) -> list[Segment]:
    """Cut the days wherever the plan version or the contract's terms change. `dated` is in date order."""
    changes = {each.effective_from for each in dated}
    changes.update(version.effective_from for each in dated for version in book.versions(each.plan_id))
    segments: list[Segment] = []
    for day in [start, *sorted(day for day in changes if start < day < end)]:
        in_force = [each for each in dated if each.effective_from <= day]
        if not in_force:
            raise MissingInput("contract", "The contract has no plan on {day}.", day=day)
        version, contract = book.version_on(in_force[-1].plan_id, day), in_force[-1].contract
        if segments:
            if (segments[-1].version, segments[-1].contract) == (version, contract):
                continue
            segments[-1].end = day
        segments.append(Segment(day, end, version, contract))
    for segment in segments:
        plan = segment.version.plan
        if plan.withdrawn_from and plan.withdrawn_from < segment.end:
            raise MissingInput(
                "plan",
                "The plan {code} is withdrawn from {day}."
                " Change the contract's plan, or end it, by that day.",
                field="plan",
                code=plan.code,
                day=plan.withdrawn_from,
            )
    return segments


def cut_at(segments: Sequence[Segment], day: date) -> list[Segment]:
    """Split in two the segment that has this day inside it."""
    cut = []
    for each in segments:
        cut += [replace(each, end=day), replace(each, start=day)] if each.start < day < each.end else [each]
    return cut


def parts_of(
    segments: Sequence[Segment], usages: Sequence[Usage], windows: Sequence[DemandWindow]
) -> tuple[Part, ...]:
    """Join each segment with its usage, as a part for the rating engine.

    A segment whose power follows demand takes its window's peak, not just that of its own days.
    """
    parts = []
    for segment, usage in zip(segments, usages, strict=True):
        plan, version = segment.version.plan, segment.version.pk
        part = Part(segment.start, segment.end, plan.code, plan.name, version, segment.contract, usage)
        if segment.follows_demand:
            window = [each for each in windows if each.start <= segment.start][-1]
            period_peak = max((each.peak_kw for each in usages if each.peak_kw is not None), default=None)
            part.usage = replace(usage, peak_kw=period_peak if window.peak_kw is None else window.peak_kw)
            part.previous_peak_kw, part.agreed_floor_kw = window.previous_peak_kw, window.agreed_floor_kw
        parts.append(part)
    return tuple(parts)


def add_figures(
    book: TariffBook, parts: Sequence[Part], month: date, half_hours: NDArray[Any] | None, scale: int = 1000
) -> None:
    """Give each part the figures that its plan's rules need, as far as they are known for the bill month.

    `half_hours` are in 1/`scale` kWh, from the first part's start. Raises `MissingInput` for a spot price.
    """
    for part in parts:
        terms = book.terms(part.version)
        part.figures = book.figures(part.plan, terms, month)
        if terms.market and half_hours is not None:
            first = (part.start - parts[0].start).days * SLOTS_A_DAY
            prices = book.spot_prices(terms.area, part.start, part.end)
            spot = use_by_spot_price(half_hours[first : first + len(prices)], prices, scale)
            part.usage = replace(part.usage, spot=spot)
