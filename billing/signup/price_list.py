"""The plans that anyone may apply for, and what a month would cost on them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
from django.conf import settings

from billing.contracts.eligibility import COMBINED_LIMIT_KW
from billing.invoicing.pricing.segments import add_figures
from billing.rating.checks import check_contract, check_size_limits
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Part, Request
from billing.rating.measure import Span, measure_total
from billing.rating.results import Bill
from common.errors import MissingInput, Refusal
from common.months import add_months
from tariffs.book import TariffBook
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms
from tariffs.terms.calendar import SLOTS_A_DAY

MONTHS_BACK = 12
_LOW_VOLTAGE_SIZES = (Decimal("0.5"), *map(Decimal, range(1, COMBINED_LIMIT_KW)))


@dataclass(frozen=True)
class ListedPlan:
    """A plan on offer, with its version in force and those announced to follow it."""

    version: PlanVersion
    announced: Sequence[PlanVersion]

    @property
    def plan(self) -> Plan:
        return self.version.plan

    @property
    def terms(self) -> Terms:
        return self.version.terms

    @property
    def follows_demand(self) -> bool:
        return self.terms.size is not None and self.terms.size.basis == "demand"

    @property
    def sizes(self) -> list[Decimal]:
        """The sizes to choose from. Where contract power follows demand, those that it can come to."""
        terms = self.terms
        if terms.size is None:
            return []
        if self.follows_demand:
            return [size for size in _LOW_VOLTAGE_SIZES if size >= terms.size.demand_floor]
        sizes = []
        for size in map(Decimal, sorted(terms.basic.table if terms.basic else ()) or _LOW_VOLTAGE_SIZES):
            with suppress(Refusal):
                check_contract(terms, ContractTerms(size))
                check_size_limits(terms, size)
                sizes.append(size)
        return sizes


def listed_plans(book: TariffBook, today: date) -> list[ListedPlan]:
    """The open low-voltage plans with published prices, or those of them that `SIGNUP_PLANS` names."""
    plans = Plan.objects.filter(withdrawn_from=None)
    listed = []
    for plan in plans.filter(code__in=settings.SIGNUP_PLANS) if settings.SIGNUP_PLANS else plans:
        versions = book.versions(plan.pk)
        begun = sum(version.effective_from <= today for version in versions)
        if begun and _needs_no_negotiation(versions[begun - 1].terms):
            listed.append(ListedPlan(versions[begun - 1], versions[begun:]))
    return sorted(listed, key=lambda each: (each.terms.eligibility.load == "power", each.terms.area))


def _needs_no_negotiation(terms: Terms) -> bool:
    return terms.voltage == "low" and not (
        terms.rate_names
        or terms.is_reserve
        or terms.eligibility.term_under_a_year
        or (terms.basic and terms.basic.base_power_factor)
    )


@dataclass(frozen=True)
class Estimate:
    """A month's bill at today's prices, and the same month at each announced version's."""

    bill: Bill
    start: date
    end: date
    later: list[tuple[date, Bill]]


def estimate(
    listed: ListedPlan, *, size: Decimal | None, band_kwh: Sequence[int], book: TariffBook, today: date
) -> Estimate | None:
    """Price a calendar month's use, on the latest bill month whose indices are known. None if none is.

    `band_kwh` has a figure for each time band. Where contract power follows demand, `size` is the peak.
    A market-linked plan is priced as if every half-hour used the same. No option is counted.
    """
    for back in range(MONTHS_BACK + 1):
        month = add_months(today, -back)
        with suppress(MissingInput):
            bill, later = _price(listed.version, month, size, band_kwh, book), []
            for version in listed.announced:
                # A version with other sizes or bands cannot price the same figures.
                with suppress(Refusal):
                    later.append((version.effective_from, _price(version, month, size, band_kwh, book)))
            return Estimate(bill, add_months(month, -1), month, later)
    return None


def _price(
    version: PlanVersion, bill_month: date, size: Decimal | None, band_kwh: Sequence[int], book: TariffBook
) -> Bill:
    terms, start = version.terms, add_months(bill_month, -1)
    agreed, peak = (None, size) if terms.size and terms.size.basis == "demand" else (size, None)
    contract = ContractTerms(agreed)
    check_contract(terms, contract)
    [usage] = measure_total([Span(start, bill_month, terms)], Decimal(sum(band_kwh)), peak, band_kwh)
    part = Part(start, bill_month, version.plan.code, version.plan.name, version.pk, contract, usage)
    slots = (bill_month - start).days * SLOTS_A_DAY
    add_figures(book, [part], bill_month, np.full(slots, usage.kwh), slots)
    request = Request(bill_month, MeteringPeriod(start, bill_month, start), (part,), book.indices(bill_month))
    return rate(request, book.terms)
