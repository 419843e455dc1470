"""The rules that no exception waives, and the review of a contract against every rule.

Each refusal names its field.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from django.db import transaction

from billing.contracts import eligibility
from billing.contracts.changes import billed_history_faults
from billing.contracts.mandate_numbers import mandate_number_faults
from billing.contracts.models import BANK_FIELDS, CERTIFICATE_FIELDS, SIZE_FIELDS, Conditions, Contract
from billing.contracts.state import ContractState, load_contract_set, terms_for
from billing.rating.checks import check_contract, size_in_plan_unit
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.terms import Terms


def faults(contract: Contract, conditions: Conditions, terms: Terms) -> Iterator[Refusal]:
    """Yield a refusal for everything that is wrong with a contract taken alone."""
    if contract.end is not None and contract.end <= contract.start:
        yield Refusal("The end must be after the start, {start}.", field="end", start=contract.start)
    if terms.points and not terms.points.scheme and not contract.nanaco:
        yield Refusal("This plan earns points, so it needs a 16-digit nanaco number.", field="nanaco")
    if contract.bill_by_month_of_use and (terms.voltage == "low" or contract.reading_days != {1}):
        yield Refusal("Only for high voltage that is read on the 1st.", field="bill_by_month_of_use")
    lacking = [name for name in BANK_FIELDS if not getattr(contract, name)]
    if 0 < len(lacking) < len(BANK_FIELDS):
        for name in lacking:
            yield Refusal("Bank details must be complete or left out.", field=name)
    for name in CERTIFICATE_FIELDS:
        if getattr(conditions, name) and not conditions.carbon_neutral:
            yield Refusal("This applies only to a carbon-neutral contract.", field=name)
    try:
        size_in_plan_unit(terms, {unit: getattr(conditions, unit) for unit in SIZE_FIELDS})
        check_contract(terms, conditions.contract_terms())
    except Refusal as refusal:
        # The engine tells it from the measured one, which a contract does not have.
        refusal.field = refusal.field.replace("fixed_power_factor", "power_factor")
        yield refusal


def closed_plan_faults(
    stored: ContractState | None, conditions: Conditions, book: TariffBook
) -> Iterator[Refusal]:
    """Refuse a plan whose withdrawal is announced, unless the contract was already set to have it."""
    if day := book.withdrawn_from(conditions.plan_id):
        had = stored and stored.conditions and stored.conditions_on(conditions.effective_from)
        if not had or had.plan_id != conditions.plan_id:
            yield Refusal(
                "This plan is withdrawn from {day} and takes no more contracts.", field="plan", day=day
            )


def check_main_contract(state: ContractState, main: ContractState | None, book: TariffBook) -> None:
    """Check that a reserve, and only a reserve, has a main contract of the same customer and voltage."""
    terms = terms_for(state.conditions[-1], book)
    if main is None:
        if terms.is_reserve:
            raise Refusal("A reserve contract needs its main contract.", field="main_contract")
        return
    if not terms.is_reserve:
        raise Refusal("Only a reserve contract has a main contract.", field="main_contract")
    main_terms = terms_for(main.conditions[-1], book)
    codes = {"main": main.contract.code, "reserve": state.contract.code}
    if main_terms.is_reserve:
        raise Refusal("{main} is a reserve, so it cannot carry {reserve}.", field="main_contract", **codes)
    if main.contract.customer.code != state.contract.customer.code:
        raise Refusal("{reserve} and {main} must have the same customer.", field="main_contract", **codes)
    if main_terms.voltage != terms.voltage:
        raise Refusal("{reserve} and {main} must have the same voltage.", field="main_contract", **codes)


def overlaps(states: Iterable[ContractState]) -> Iterator[tuple[ContractState, ContractState]]:
    """Yield the pairs of contracts supplied at one point on the same day, the later starter first.

    A reserve may share its main contract's point.
    """
    by_point = defaultdict(list)
    for state in states:
        if state.contract.start < state.end:
            by_point[state.contract.supply_point.number].append(state)
    for sharing in by_point.values():
        running: list[ContractState] = []
        for state in sorted(sharing, key=lambda state: state.contract.start):
            running = [other for other in running if other.end > state.contract.start]
            if clash := next((other for other in running if not _paired(state, other)), None):
                yield state, clash
            else:
                running.append(state)


def overlap_refusal(other: Contract) -> Refusal:
    return Refusal(
        "This overlaps contract {code} ({start} – {end}) on the same supply point.",
        field="supply_point",
        code=other.code,
        start=other.start,
        end=other.end or "",
    )


def _paired(one: ContractState, other: ContractState) -> bool:
    return one.contract.main_contract == other.contract or other.contract.main_contract == one.contract


@transaction.atomic
def review_contract(contract: Contract, conditions: Conditions, book: TariffBook) -> dict[str, Refusal]:
    """Check a contract and its conditions against the stored data. Neither need be saved yet.

    Raises the first fault, and returns the eligibility rules that need an exception. `conditions` are judged
    as in force from their own date.
    """
    contract_set = load_contract_set(
        contracts=[contract.code, *([contract.main_contract.code] if contract.main_contract else [])],
        customers=[contract.customer.code],
        points=[contract.supply_point.number],
    )
    others = {state.contract.pk: state for state in contract_set.states.values()}
    stored = others.pop(contract.pk, None) or ContractState(contract)
    kept = [row for row in stored.conditions if row.effective_from != conditions.effective_from]
    state = ContractState(contract, sorted([*kept, conditions], key=lambda row: row.effective_from))
    terms = terms_for(conditions, book)

    refusals = list(faults(contract, conditions, terms))
    refusals += closed_plan_faults(stored, conditions, book)
    if stored.has_invoices:
        refusals += billed_history_faults(stored, contract)
    for later, earlier in overlaps([*others.values(), state]):
        if state in (later, earlier):
            refusals.append(overlap_refusal((earlier if state is later else later).contract))
    refusals += mandate_number_faults([contract]).values()
    if refusals:
        raise refusals[0]
    main = contract.main_contract
    check_main_contract(state, others.get(main.pk, state) if main else None, book)
    for other in others.values():
        if other.contract.main_contract == contract:
            check_main_contract(other, state, book)

    found = eligibility.breaches(contract, conditions, terms)
    for site in eligibility.crowded_sites([*others.values(), state], book):
        if state in site.states and (breach := site.breach(state, since=conditions.effective_from)):
            found[eligibility.Rule.COMBINED_SIZE] = breach
    return {rule: breach for rule, breach in found.items() if rule not in stored.excepted}


def review_unbilled(state: ContractState, book: TariffBook) -> dict[str, Refusal]:
    """Run `review_contract` on each row of conditions that has days left to bill."""
    unbilled = state.billed.until if state.billed else state.contract.start
    current = [row for _start, end, row in state.spans() if end > unbilled]
    breaches: dict[str, Refusal] = {}
    for conditions in current or [state.conditions_on(unbilled)]:
        breaches |= review_contract(state.contract, conditions, book)
    return breaches
