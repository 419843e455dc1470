"""All the rules at once, for a form that edits one contract."""

from django.db import transaction

from billing.contracts import eligibility, rules
from billing.contracts.changes import billed_history_faults
from billing.contracts.mandate_numbers import mandate_number_faults
from billing.contracts.models import Conditions, Contract
from billing.contracts.records import Record, load_register, terms_for
from common.errors import Refusal
from tariffs.book import TariffBook


@transaction.atomic
def review_contract(contract: Contract, conditions: Conditions, book: TariffBook) -> dict[str, Refusal]:
    """Raise the first thing that forbids saving these; return the eligibility rules that need an exception.

    Neither need be saved yet. `conditions` are judged as in force from their own date.
    """
    register = load_register(
        contracts=[contract.code, *([contract.main_contract.code] if contract.main_contract else [])],
        customers=[contract.customer.code],
        points=[contract.supply_point.number],
    )
    others = {record.contract.pk: record for record in register.records.values()}
    stored = others.pop(contract.pk, None) or Record(contract)
    kept = [row for row in stored.conditions if row.effective_from != conditions.effective_from]
    record = Record(contract, sorted([*kept, conditions], key=lambda row: row.effective_from))
    terms = terms_for(conditions, book)

    faults = list(rules.faults(contract, conditions, terms))
    faults += rules.closed_plan_faults(stored, conditions, book)
    if stored.billed:
        faults += billed_history_faults(stored.contract, contract, stored.billed)
    for later, earlier in rules.overlaps([*others.values(), record]):
        if record in (later, earlier):
            faults.append(rules.overlap_refusal((earlier if record is later else later).contract))
    faults += mandate_number_faults([contract]).values()
    if faults:
        raise faults[0]
    main = contract.main_contract
    rules.check_main_contract(record, others.get(main.pk, record) if main else None, book)
    for other in others.values():
        if other.contract.main_contract == contract:
            rules.check_main_contract(other, record, book)

    found = eligibility.breaches(contract, conditions, terms)
    for site in eligibility.crowded_sites([*others.values(), record], book):
        if record in site.records and (breach := site.breach(record, since=conditions.effective_from)):
            found[eligibility.Rule.COMBINED_SIZE] = breach
    return {rule: breach for rule, breach in found.items() if rule not in stored.excepted}


def review_unbilled(record: Record, book: TariffBook) -> dict[str, Refusal]:
    """`review_contract` for each row of conditions that has days left to bill."""
    unbilled = record.billed.until if record.billed else record.contract.start
    current = [row for _start, end, row in record.spans() if end > unbilled]
    breaches: dict[str, Refusal] = {}
    for conditions in current or [record.conditions_on(unbilled)]:
        breaches |= review_contract(record.contract, conditions, book)
    return breaches
