"""Apply the contract rules to the pending contracts, listing each problem under its row."""

from billing.contracts import commitments, eligibility, validation
from billing.contracts.changes import billed_history_faults
from billing.contracts.eligibility import Rule
from billing.contracts.mandate_numbers import mandate_number_faults
from billing.contracts.models import Customer
from billing.contracts.state import ContractState, terms_for
from billing.invoicing.calendars import calendars_of
from billing.workflows.contract_import.pending import PendingContract, PendingContracts
from common.errors import Refusal, excerpt


def link_main_contracts(staged: PendingContracts) -> None:
    """Link each reserve to its main contract. It needs every row, as the main one may come later."""
    states = staged.contract_set.states
    for pending in staged:
        if "main_contract" not in pending.entry.values:
            continue
        code = pending.entry.values["main_contract"]
        if code is None or code in states:
            pending.state.contract.main_contract = states[code].contract if code else None
        elif code in staged.by_code:
            pending.entry.refused += ("main_contract",)  # Its own row says what is wrong.
        else:
            pending.entry.refuse(
                Refusal("There is no contract “{code}”.", field="main_contract", code=excerpt(code))
            )


def check_alone(pending: PendingContract, staged: PendingContracts) -> None:
    """Apply the rules that concern one contract by itself."""
    contract, stored = pending.state.contract, pending.stored
    terms = terms_for(pending.conditions, staged.book)
    faults = list(validation.faults(contract, pending.conditions, terms))
    if pending.conditions_changed:
        faults += validation.closed_plan_faults(stored, pending.conditions, staged.book)
    if stored and stored.has_invoices:
        faults += billed_history_faults(stored, contract)
    if pending.entry.ended_by and contract.end is None:
        faults.append(
            Refusal(
                "This says that the contract has ended, but it has no end. Give one, or remove the row.",
                field=pending.entry.ended_by,
            )
        )
    for fault in faults:
        pending.entry.refuse(fault)
    for rule, breach in eligibility.breaches(contract, pending.conditions, terms).items():
        _waive_or_refuse(pending, rule, breach)


def check_together(staged: PendingContracts) -> None:
    """Apply the rules that span several contracts, or that need one query for the whole file."""
    # A row that was too faulty to apply leaves its contract unknown, so that is left out.
    given_up = {code for code, pending in staged.by_code.items() if pending is None}
    states = [state for code, state in staged.contract_set.states.items() if code not in given_up]
    _check_commitments(staged)
    _check_mandate_numbers(staged)
    _check_reserves(states, staged)
    _check_overlaps(states, staged)
    _check_combined_sizes(states, staged)
    _check_other_contracts_of_companies(states, staged)


def _check_commitments(staged: PendingContracts) -> None:
    changed = [
        (pending, pending.stored)
        for pending in staged
        if pending.stored
        and pending.conditions_changed
        and not pending.stored.has_billed_entry(pending.since)
    ]
    calendars = calendars_of([pending.state.contract for pending, _ in changed])
    for pending, stored in changed:
        calendar = calendars[stored.contract.pk]
        broken = commitments.broken_commitments(
            stored.conditions, pending.state.conditions, calendar, staged.book
        )
        for rule, breach in broken.items():
            _waive_or_refuse(pending, rule, breach)


def _check_mandate_numbers(staged: PendingContracts) -> None:
    changed = {
        pending.state.contract.code: pending
        for pending in staged
        if not pending.stored
        or pending.stored.contract.mandate_number != pending.state.contract.mandate_number
    }
    for code, fault in mandate_number_faults(
        [pending.state.contract for pending in changed.values()]
    ).items():
        changed[code].entry.refuse(fault)


def _check_reserves(states: list[ContractState], staged: PendingContracts) -> None:
    for state in states:
        link = state.contract.main_contract
        main = staged.contract_set.states.get(link.code) if link else None
        pending = staged.by_code.get(state.contract.code) or (link and staged.by_code.get(link.code))
        if pending and state.conditions and (main is None or main.conditions):
            with pending.entry.listing_refusal():
                validation.check_main_contract(state, main, staged.book)


def _check_overlaps(states: list[ContractState], staged: PendingContracts) -> None:
    for pair in validation.overlaps(states):
        involved = [pending for state in pair if (pending := staged.by_code.get(state.contract.code))]
        if involved and not any("main_contract" in pending.entry.refused for pending in involved):
            blamed = max(involved, key=lambda pending: (pending.contract_changed, pending.entry.row))
            other = pair[1] if blamed.state is pair[0] else pair[0]
            blamed.entry.refuse(validation.overlap_refusal(other.contract))


def _check_combined_sizes(states: list[ContractState], staged: PendingContracts) -> None:
    for site in eligibility.crowded_sites(states, staged.book):
        breaching = [
            (pending, breach)
            for state in site.states
            if (pending := staged.by_code.get(state.contract.code))
            and _adds_to_its_site(pending)
            and (breach := site.breach(state, since=pending.since))
        ]
        # One row's reason covers the contracts that arrive with it.
        explained = [
            (pending, breach) for pending, breach in breaching if pending.entry.values.get("exception")
        ]
        for pending, breach in explained or breaching:
            _waive_or_refuse(pending, Rule.COMBINED_SIZE, breach)


def _adds_to_its_site(pending: PendingContract) -> bool:
    if pending.stored is None or pending.conditions_changed or pending.state.end > pending.stored.end:
        return True
    before, after = pending.stored.contract, pending.state.contract
    return any(
        getattr(before, name) != getattr(after, name) for name in ("customer", "supply_point", "site_address")
    )


def _check_other_contracts_of_companies(states: list[ContractState], staged: PendingContracts) -> None:
    """Refuse to make a customer a company if a contract outside the file is for individuals only."""
    rows = {
        pending.state.contract.customer.code: pending.entry
        for pending in staged
        if pending.entry.values.get("customer_type") == Customer.Type.COMPANY
    }
    for state in states:
        contract = state.contract
        code = contract.customer.code
        if contract.code in staged.by_code or code not in rows or code not in staged.customers.changed:
            continue
        if state.conditions and Rule.INDIVIDUALS_ONLY not in state.excepted:
            conditions = state.conditions[-1]
            found = eligibility.breaches(contract, conditions, terms_for(conditions, staged.book))
            if breach := found.get(Rule.INDIVIDUALS_ONLY):
                rows[code].refuse(breach)


def _waive_or_refuse(pending: PendingContract, rule: str, breach: Refusal) -> None:
    if rule in pending.state.excepted:
        return
    if pending.entry.values.get("exception"):
        pending.waivers += (rule,)
    else:
        hint = Refusal(
            "{breach} To allow it, give a reason in the column “exception”.",
            field=breach.field,
            breach=breach,
        )
        pending.entry.refuse(hint)
