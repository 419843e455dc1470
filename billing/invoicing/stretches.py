"""Cutting a period wherever its plan, size or prices change."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.rating.inputs import ContractTerms, Part, Usage
from billing.rating.measure import Span
from common.errors import MissingInput
from tariffs.book import TariffBook
from tariffs.models import PlanVersion


@dataclass(frozen=True, slots=True)
class DatedTerms:
    effective_from: date
    plan_id: int
    contract: ContractTerms


@dataclass(slots=True)
class Stretch:
    start: date
    end: date
    version: PlanVersion
    contract: ContractTerms

    @property
    def span(self) -> Span:
        return Span(self.start, self.end, self.version.terms, self.contract.size)

    def part(self, usage: Usage, previous_peak_kw: Decimal | None) -> Part:
        plan = self.version.plan
        return Part(
            self.start,
            self.end,
            plan.code,
            plan.name,
            self.version.pk,
            self.contract,
            usage,
            previous_peak_kw,
        )


def cut_period(book: TariffBook, start: date, end: date, dated: Sequence[DatedTerms]) -> list[Stretch]:
    """`dated` is in date order. Two neighbours that would be priced alike stay one stretch."""
    changes = {each.effective_from for each in dated}
    changes.update(version.effective_from for each in dated for version in book.versions(each.plan_id))
    stretches: list[Stretch] = []
    for day in [start, *sorted(day for day in changes if start < day < end)]:
        in_force = [each for each in dated if each.effective_from <= day]
        if not in_force:
            raise MissingInput("contract", "The contract has no plan on {day}.", day=day)
        version, contract = book.version_on(in_force[-1].plan_id, day), in_force[-1].contract
        if stretches:
            if (stretches[-1].version, stretches[-1].contract) == (version, contract):
                continue
            stretches[-1].end = day
        stretches.append(Stretch(day, end, version, contract))
    return stretches
