"""Who may have a plan. Staff can waive each of these rules by recording an `EligibilityException`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from billing.contracts.models import Conditions, Contract, Customer, EligibilityException
from billing.contracts.state import ContractState, load_contract_set, terms_for
from billing.rating.checks import check_size_limits
from billing.rating.measure import in_kw
from common.errors import Refusal
from common.text import localised
from common.values import plain
from tariffs.book import TariffBook
from tariffs.terms import AREAS, Terms

Rule = EligibilityException.Rule

COMBINED_LIMIT_KW = 50


def breaches(contract: Contract, conditions: Conditions, terms: Terms) -> dict[str, Refusal]:
    """The eligibility rules that a contract breaks by itself, whether or not they are waived."""
    found: dict[str, Refusal] = {}
    if contract.supply_point.area != terms.area:
        found[Rule.AREA] = Refusal(
            "This plan serves the {area} area, where supply point numbers begin with {prefix}.",
            field="supply_point",
            area=localised(AREAS[terms.area]),
            prefix=terms.area,
        )
    try:
        check_size_limits(terms, conditions.contract_terms().size)
    except Refusal as refusal:
        found[Rule.SIZE] = refusal
    if terms.eligibility.individuals_only and contract.customer.type != Customer.Type.INDIVIDUAL:
        found[Rule.INDIVIDUALS_ONLY] = Refusal(
            "The plan of contract {code} is only for individuals and sole proprietors.",
            field="customer_type",
            code=contract.code,
        )
    if terms.eligibility.term_under_a_year and _lasts_a_year(contract.start, contract.end):
        found[Rule.TERM] = Refusal("A temporary contract must last less than a year.", field="end")
    return found


def check_customer_type(customer: Customer, new_type: str, *, today: date) -> None:
    """Refuse a customer type that their present or coming plans do not allow. Call it in a transaction."""
    rule, book, changed = Rule.INDIVIDUALS_ONLY, TariffBook(), copy(customer)
    changed.type = new_type
    for state in load_contract_set(contracts=[], customers=[customer.code], points=[]).states.values():
        state.contract.customer = changed
        for _start, end, conditions in state.spans():
            found = breaches(state.contract, conditions, terms_for(conditions, book))
            if end > today and rule in found and rule not in state.excepted:
                raise found[rule]


@dataclass
class CrowdedSite:
    """One customer's low-voltage contracts at one address that together reach the 50 kW limit.

    Each of `periods` is a start, an excluded end and the combined kW.
    """

    states: list[ContractState]
    periods: list[tuple[date, date, Decimal]]

    def breach(self, state: ContractState, *, since: date) -> Refusal | None:
        """The refusal for a contract that is supplied in one of the periods, from `since` on."""
        for start, end, total in self.periods:
            if max(start, since) < min(end, state.end):
                conditions = state.conditions_on(max(start, since))
                return Refusal(
                    "The customer's low-voltage contracts at this address come to {total} kW together."
                    " They must stay under {limit} kW.",
                    field="amperes" if conditions.amperes else "kva" if conditions.kva else "kw",
                    total=f"{total.normalize():f}",
                    limit=COMBINED_LIMIT_KW,
                )
        return None


def crowded_sites(states: Iterable[ContractState], book: TariffBook) -> Iterator[CrowdedSite]:
    """Group low-voltage contracts by customer and address, and yield the groups at the limit."""
    sites = defaultdict(list)
    for state in states:
        contract = state.contract
        if state.conditions and terms_for(state.conditions[-1], book).voltage == "low":
            address = plain(contract.site_address).replace(" ", "")
            sites[contract.customer.code, contract.supply_point.area, address].append(state)
    for site in sites.values():
        if len(site) > 1 and (periods := list(_periods_at_the_limit(site))):
            yield CrowdedSite(site, periods)


def _periods_at_the_limit(site: list[ContractState]) -> Iterator[tuple[date, date, Decimal]]:
    steps = defaultdict(list)
    for state in site:
        for start, end, conditions in state.spans():
            steps[start].append((1, _as_kw(conditions)))
            steps[end].append((-1, -_as_kw(conditions)))
    running, total = 0, Decimal(0)
    for day, next_day in pairwise(sorted(steps)):
        running += sum(count for count, _ in steps[day])
        total += sum(kw for _, kw in steps[day])
        if running > 1 and total >= COMBINED_LIMIT_KW:
            yield day, next_day, total


def _as_kw(conditions: Conditions) -> Decimal:
    """The contract's size in kW. It counts as 0 if it follows demand, or if the plan has no size."""
    size = conditions.contract_terms().size or Decimal(0)
    return in_kw(size, "amperes" if conditions.amperes else "kw")


def _lasts_a_year(start: date, end: date | None) -> bool:
    return end is not None and (end.year - 1, end.month, end.day) >= (start.year, start.month, start.day)
