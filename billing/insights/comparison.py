"""A contract's last billed months, priced on each plan and size open to it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from billing.contracts.changes import carry_over
from billing.contracts.commitments import Commitments
from billing.contracts.models import Conditions, Contract
from billing.contracts.options import methods_of, options_on
from billing.insights.comparison_months import BilledMonth, billed_months
from billing.insights.comparison_sizes import (
    Load,
    Risk,
    breaker_risk,
    kw_of,
    shortlist,
    sized_by_equipment,
    sizes_to_try,
)
from billing.invoicing.models import Invoice
from billing.notices.models import CustomerRequest
from billing.notices.request_input import ChangeRequestInput, plans_on_offer
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, Request
from billing.rating.results import Bill
from billing.workflows.lifecycle.conditions import locks_of, next_change_day
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook
from tariffs.models import Plan, PlanVersion
from tariffs.terms import Terms

MONTHS = 12


@dataclass(frozen=True)
class Option:
    """One plan and size, with the bills that the past months would have had on it.

    `size` is None where it follows demand or the plan has none.
    If any month cannot be priced, `bills` is empty and `lacks` names
    what is missing. `prices_from` is the day on which its `terms` take effect.
    """

    plan: Plan
    terms: Terms
    size: Decimal | None
    bills: tuple[Bill, ...]
    lacks: str
    risk: Risk | None
    shortlisted: bool
    prices_from: date = date.min

    @property
    def unit(self) -> str:
        return self.terms.size_symbol

    @property
    def kw(self) -> Decimal | None:
        return kw_of(self.terms, self.size)

    @property
    def follows_market(self) -> bool:
        return self.terms.follows_spot

    @property
    def sized_by_equipment(self) -> bool:
        return sized_by_equipment(self.terms)

    @property
    def cost(self) -> int:
        return sum(bill.total for bill in self.bills)

    @property
    def points(self) -> int:
        return sum(bill.points for bill in self.bills)

    @property
    def uses_sample_figures(self) -> bool:
        return any(bill.uses_sample_figures for bill in self.bills)


@dataclass(frozen=True)
class Comparison:
    """A contract's options, each at its plan's latest announced prices.

    `options` include `current`, and are cheapest first and unpriced last. A change can start on `day`.
    """

    day: date
    conditions: Conditions
    months: list[BilledMonth]
    load: Load
    locks: Commitments
    current: Option
    options: list[Option]

    def saving(self, option: Option) -> int | None:
        return self.current.cost - option.cost if option.bills and self.current.bills else None

    @property
    def best(self) -> Option | None:
        """The cheapest option that saves money, needs no works, and is not a smaller size than the peak."""
        safe = (each for each in self.options if not each.risk and not self._is_outgrown(each))
        return next((each for each in safe if (self.saving(each) or 0) > 0), None)

    @property
    def revisions(self) -> dict[Plan, date]:
        """The plans that are priced on a version which starts after `day`, with the day that it does."""
        return {each.plan: each.prices_from for each in self.options if each.prices_from > self.day}

    @property
    def has_plan_options(self) -> bool:
        return any(each.terms.options for each in self.options)

    @property
    def needs_a_size(self) -> bool:
        """Whether the contract has no size, and some option has one."""
        return self.load.has_no_size and any(each.size for each in self.options)

    def _is_outgrown(self, option: Option) -> bool:
        return self.is_smaller(option) and (option.kw or 0) < (self.load.peak_kw or 0)

    def is_smaller(self, option: Option) -> bool:
        return option.kw is not None and option.kw < (self.load.size_kw or 0)

    def is_long_shot(self, option: Option) -> bool:
        """Whether the option is half the present size or less, with no peak to show that it would hold."""
        return option.risk == "unchecked" and (option.kw or 0) * 2 <= (self.load.size_kw or 0)

    def locked_until(self, option: Option) -> date | None:
        """The day until which a commitment rules the option out, if one does."""
        current = self.current
        resized = (option.size, option.unit) != (current.size, current.unit)
        days = (option.plan != current.plan and self.locks.plan_until, resized and self.locks.size_until)
        return max((day for day in days if day and day > self.day), default=None)

    def wish(self, option: Option, wished_on: date) -> ChangeRequestInput:
        """The change request that asks for this option."""
        if option.plan == self.current.plan:
            return ChangeRequestInput(kind=CustomerRequest.Kind.SIZE, wished_on=wished_on, size=option.size)
        return ChangeRequestInput(
            kind=CustomerRequest.Kind.PLAN, wished_on=wished_on, plan=option.plan, size=option.size
        )


def compare_plans(contract: Contract, today: date) -> Comparison | None:
    """Price the last twelve bills on each plan and size open to the contract.

    A change already accepted counts as made. Returns None if the contract ends before it could change.
    """
    book, conditions = TariffBook(), list(contract.conditions.select_related("plan"))[-1]
    day = next_change_day(contract, max(today, conditions.effective_from))
    if contract.end and contract.end <= day:
        return None
    invoices = Invoice.objects.live().filter(contract=contract, customer=contract.customer_id)
    months = billed_months(
        list(invoices.order_by("-bill_month")[:MONTHS])[::-1], contract.supply_point_id, book
    )
    # Announced prices count, unless the contract ends before they start.
    last_day = contract.end - timedelta(1) if contract.end else date.max
    version, agreed = book.version_on(conditions.plan_id, last_day), conditions.contract_terms()
    load = _load(months, version.terms, agreed.size)
    held, methods = options_on(contract, day, book), methods_of(contract)

    @cache
    def requests_on(version: PlanVersion) -> list[Request]:
        requests = (month.request_on(version, book, load.peak_kw) for month in months)
        return [replace(request, options=held, methods=methods) for request in requests]

    sizes = sizes_to_try(version.terms, load)
    withdrawn = conditions.plan.withdrawn_from
    if withdrawn and withdrawn <= day:
        sizes = []
    own = [] if agreed.size in sizes else [agreed.size]
    options = list(_options(version, [*sizes, *own], conditions, requests_on, load))
    place = next(index for index, option in enumerate(options) if option.size == agreed.size)
    current = options[place] = replace(options[place], shortlisted=True)
    for plan, _terms in plans_on_offer(contract, day):
        offered = book.version_on(plan.pk, last_day)
        options += _options(offered, sizes_to_try(offered.terms, load), conditions, requests_on, load)
    options.sort(key=lambda option: (not option.bills, option.cost, option is not current))
    return Comparison(day, conditions, months, load, locks_of(contract, today), current, options)


def _load(months: Sequence[BilledMonth], terms: Terms, size: Decimal | None) -> Load:
    peaks = [month.peak_kw for month in months if month.peak_kw is not None]
    peak = max(peaks, default=None)
    follows_demand = size is None and terms.size is not None
    return Load(
        size_kw=peak if follows_demand else kw_of(terms, size),
        follows_demand=follows_demand,
        peak_kw=peak,
        every_peak_known=bool(months) and len(peaks) == len(months),
    )


def _options(
    version: PlanVersion,
    sizes: list[Decimal | None],
    conditions: Conditions,
    requests_on: Callable[[PlanVersion], list[Request]],
    load: Load,
) -> Iterator[Option]:
    terms = version.terms
    carried = carry_over(conditions, terms).contract_terms()
    listed = shortlist(terms, sizes, load)
    for size in sizes:
        contract, lacks = replace(carried, size=size, reserve=conditions.reserve), ""
        try:
            bills = tuple(_price(request, contract, terms) for request in requests_on(version))
        except Refusal as refusal:
            bills, lacks = (), refusal.reason if isinstance(refusal, MissingInput) else "contract"
        risk = breaker_risk(terms, size, load)
        yield Option(version.plan, terms, size, bills, lacks, risk, size in listed, version.effective_from)


def _price(request: Request, contract: ContractTerms, terms: Terms) -> Bill:
    return rate(replace(request, parts=(replace(request.parts[0], contract=contract),)), lambda _: terms)
