"""Apply the contract rules to the drafts, listing each problem under its row."""

from billing.contracts import commitments, eligibility, validation
from billing.contracts.changes import billed_history_faults
from billing.contracts.eligibility import Rule
from billing.contracts.mandate_numbers import mandate_number_faults
from billing.contracts.models import Customer
from billing.contracts.state import ContractState, terms_for
from billing.invoicing.calendars import calendars_of
from billing.workflows.contract_import.pending import PendingContract, PendingContracts
from common.errors import Refusal, excerpt


def link_main_contracts(drafting: PendingContracts) -> None:
    """Done once every row is drafted, as a main contract may come after its reserve."""
    records = drafting.register.records
    for draft in drafting:
        if "main_contract" not in draft.entry.values:
            continue
        code = draft.entry.values["main_contract"]
        if code is None or code in records:
            draft.record.contract.main_contract = records[code].contract if code else None
        elif code in drafting.drafts:
            draft.entry.refused += ("main_contract",)  # Its own row says what is wrong.
        else:
            draft.entry.refuse(
                Refusal("There is no contract “{code}”.", field="main_contract", code=excerpt(code))
            )


def check_alone(draft: PendingContract, drafting: PendingContracts) -> None:
    contract, stored = draft.record.contract, draft.stored
    terms = terms_for(draft.conditions, drafting.book)
    faults = list(validation.faults(contract, draft.conditions, terms))
    if draft.conditions_changed:
        faults += validation.closed_plan_faults(stored, draft.conditions, drafting.book)
    if stored and stored.billed:
        faults += billed_history_faults(stored.contract, contract, stored.billed)
    for fault in faults:
        draft.entry.refuse(fault)
    for rule, breach in eligibility.breaches(contract, draft.conditions, terms).items():
        _waive_or_refuse(draft, rule, breach)


def check_together(drafting: PendingContracts) -> None:
    # What a row that was given up would have made of its contract is unknown.
    given_up = {code for code, draft in drafting.drafts.items() if draft is None}
    records = [record for code, record in drafting.register.records.items() if code not in given_up]
    _check_locks(drafting)
    _check_mandate_numbers(drafting)
    _check_reserves(records, drafting)
    _check_overlaps(records, drafting)
    _check_combined_sizes(records, drafting)
    _check_other_contracts_of_companies(records, drafting)


def _check_locks(drafting: PendingContracts) -> None:
    changed = [
        (draft, draft.stored)
        for draft in drafting
        if draft.stored and draft.conditions_changed and not draft.stored.has_billed_entry(draft.since)
    ]
    calendars = calendars_of([draft.record.contract for draft, _ in changed])
    for draft, stored in changed:
        calendar = calendars[stored.contract.pk]
        broken = commitments.broken_commitments(
            stored.conditions, draft.record.conditions, calendar, drafting.book
        )
        for rule, breach in broken.items():
            _waive_or_refuse(draft, rule, breach)


def _check_mandate_numbers(drafting: PendingContracts) -> None:
    changed = {
        draft.record.contract.code: draft
        for draft in drafting
        if not draft.stored or draft.stored.contract.mandate_number != draft.record.contract.mandate_number
    }
    for code, fault in mandate_number_faults([draft.record.contract for draft in changed.values()]).items():
        changed[code].entry.refuse(fault)


def _check_reserves(records: list[ContractState], drafting: PendingContracts) -> None:
    for record in records:
        link = record.contract.main_contract
        main = drafting.register.records.get(link.code) if link else None
        draft = drafting.drafts.get(record.contract.code) or (link and drafting.drafts.get(link.code))
        if draft and record.conditions and (main is None or main.conditions):
            with draft.entry.listing_refusal():
                validation.check_main_contract(record, main, drafting.book)


def _check_overlaps(records: list[ContractState], drafting: PendingContracts) -> None:
    for pair in validation.overlaps(records):
        drafts = [draft for record in pair if (draft := drafting.drafts.get(record.contract.code))]
        if drafts and not any("main_contract" in draft.entry.refused for draft in drafts):
            blamed = max(drafts, key=lambda draft: (draft.contract_changed, draft.entry.row))
            other = pair[1] if blamed.record is pair[0] else pair[0]
            blamed.entry.refuse(validation.overlap_refusal(other.contract))


def _check_combined_sizes(records: list[ContractState], drafting: PendingContracts) -> None:
    for site in eligibility.crowded_sites(records, drafting.book):
        breaching = [
            (draft, breach)
            for record in site.records
            if (draft := drafting.drafts.get(record.contract.code))
            and _adds_to_its_site(draft)
            and (breach := site.breach(record, since=draft.since))
        ]
        # One row's reason covers the contracts that arrive with it.
        explained = [(draft, breach) for draft, breach in breaching if draft.entry.values.get("exception")]
        for draft, breach in explained or breaching:
            _waive_or_refuse(draft, Rule.COMBINED_SIZE, breach)


def _adds_to_its_site(draft: PendingContract) -> bool:
    if draft.stored is None or draft.conditions_changed or draft.record.end > draft.stored.end:
        return True
    before, after = draft.stored.contract, draft.record.contract
    return any(
        getattr(before, name) != getattr(after, name) for name in ("customer", "supply_point", "site_address")
    )


def _check_other_contracts_of_companies(records: list[ContractState], drafting: PendingContracts) -> None:
    """A customer who becomes a company may have contracts for individuals that the file does not list."""
    rows = {
        draft.record.contract.customer.code: draft.entry
        for draft in drafting
        if draft.entry.values.get("customer_type") == Customer.Type.COMPANY
    }
    for record in records:
        contract = record.contract
        code = contract.customer.code
        if contract.code in drafting.drafts or code not in rows or code not in drafting.changed_customers:
            continue
        if record.conditions and Rule.INDIVIDUALS_ONLY not in record.excepted:
            conditions = record.conditions[-1]
            found = eligibility.breaches(contract, conditions, terms_for(conditions, drafting.book))
            if breach := found.get(Rule.INDIVIDUALS_ONLY):
                rows[code].refuse(breach)


def _waive_or_refuse(draft: PendingContract, rule: str, breach: Refusal) -> None:
    if rule in draft.record.excepted:
        return
    if draft.entry.values.get("exception"):
        draft.waivers += (rule,)
    else:
        hint = Refusal(
            "{breach} To allow it, give a reason in the column “exception”.",
            field=breach.field,
            breach=breach,
        )
        draft.entry.refuse(hint)
