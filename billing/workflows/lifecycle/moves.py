"""Moving in and out, and correcting a contract's details."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Max

from billing.contracts.audit import Audit, Kind, contract_facts, record_event
from billing.contracts.banks.accounts import NUMBER_FIELDS
from billing.contracts.changes import ends_inside_final_bill, move_start
from billing.contracts.forwarding import read_forwarding, set_forwarding
from billing.contracts.logins import assign_logins
from billing.contracts.models import Contract, ContractEvent, Customer, EligibilityException
from billing.contracts.models.contracts import PERSONAL_FIELDS
from billing.contracts.plan_selection import PlanSelection, check_waived, record_exceptions, save_dated_rows
from billing.contracts.state import ContractState, load_contract_set, locked_state
from billing.contracts.validation import review_contract, review_unbilled
from billing.invoicing.models import Invoice
from billing.receivables.debits.applications import withdraw_open_applications
from billing.workflows.lifecycle.confirmations import confirm_by_mail
from billing.workflows.lifecycle.final_bills import FinalBill, bill_days, issue_final_bill
from billing.workflows.rechecks import recheck_edits
from common.errors import Refusal
from common.months import add_months, format_month
from tariffs.book import TariffBook


def review_move_in(contract: Contract, choice: PlanSelection) -> tuple[list[str], dict[str, object]]:
    """Check a new contract without saving, and return the rules to waive and its history facts."""
    book = TariffBook()
    if Contract.objects.filter(code=contract.code).exists():
        raise Refusal("Another contract has this ID.", field="code")
    breaches = review_contract(contract, choice.conditions_from(contract.start, book), book)
    check_waived(breaches, choice.exception)
    return list(breaches), contract_facts(contract) | choice.facts(book, new_plan=True)


@transaction.atomic
def move_in(*, contract: Contract, choice: PlanSelection, act: Audit) -> ContractEvent:
    """Save a new contract, and its customer and supply point if they are new too."""
    customer = contract.customer
    if customer.pk is None:
        if Customer.objects.filter(code=customer.code).exists():
            raise Refusal("Another customer has this ID.", field="customer_code")
        assign_logins(customers=[customer])
        customer.save()
    waived, facts = review_move_in(contract, choice)
    if contract.supply_point.pk is None:
        contract.supply_point.save()
    contract.save()
    save_dated_rows(contract=contract, relation="conditions", rows=[choice.conditions])
    record_exceptions(contract=contract, rules=waived, reason=choice.exception, act=act, day=contract.start)
    return record_event(contract=contract, kind=Kind.MOVE_IN, act=act, day=contract.start, after=facts)


def review_amendment(contract: Contract, exception: str) -> tuple[ContractState, Contract, list[str]]:
    """Check an edit without saving, and return the new state, the stored contract and the rules to waive."""
    state = locked_state(contract)
    stored, state.contract = state.contract, contract
    contract.end = stored.end
    if contract.start != stored.start:
        move_start(state, former=stored.start)
    breaches = review_unbilled(state, TariffBook())
    check_waived(breaches, exception)
    return state, stored, list(breaches)


@transaction.atomic
def amend_contract(*, contract: Contract, act: Audit, exception: str = "") -> None:
    """Save corrections to a contract's own fields, except its end, which only a move-out sets."""
    state, stored, waived = review_amendment(contract, exception)
    if contract.supply_point.pk is None:
        contract.supply_point.save()
    if stored.mandate_confirmed and any(getattr(stored, n) != getattr(contract, n) for n in NUMBER_FIELDS):
        contract.mandate_confirmed = False  # That was said of another account.
    for name in PERSONAL_FIELDS:
        setattr(contract, name, getattr(stored, name) if stored.customer_id == contract.customer_id else "")
    if stored.customer_id != contract.customer_id:
        withdraw_open_applications(contract_ids=[contract.pk], now=act.at)
    contract.save()
    save_dated_rows(contract=contract, relation="conditions", rows=state.conditions)
    save_dated_rows(contract=contract, relation="reliefs", rows=state.reliefs)
    save_dated_rows(contract=contract, relation="options", rows=state.options)
    record_exceptions(contract=contract, rules=waived, reason=exception, act=act, day=contract.start)
    before, after = contract_facts(stored), contract_facts(contract)
    if before != after:
        record_event(contract=contract, kind=Kind.AMENDED, act=act, before=before, after=after)
    recheck_edits(edits=[(replace(state, contract=stored), state)], now=act.at)


@transaction.atomic
def move_out(
    *,
    contract: Contract,
    end: date,
    act: Audit,
    exception: str = "",
    forwarding: Mapping[str, str] | None = None,
    confirm: bool = True,
) -> FinalBill:
    """End supply before `end`, with that of its reserves, and issue the final bill if it can be.

    Invoices that run past the end are flagged, for `late_moves.settle_move_out` to void and correct.
    Without an address in `forwarding`, the contract keeps any that it has.
    A caller that tells the customer itself turns off `confirm`.
    """
    contract = _end_supply(contract, end, act, exception, confirm=confirm)
    if any((given := read_forwarding(forwarding or {})).values()):
        set_forwarding(contract=contract, given=given, act=act)
    return issue_final_bill(contract=contract, act=act)


@transaction.atomic
def withdraw_move_out(*, contract: Contract, act: Audit, exception: str = "") -> None:
    """Give the contract, and the reserves that ended with it, the end that each had before.

    Periods whose invoices were voided for the move-out are billed again.
    """
    contract = locked_state(contract).contract
    if contract.end is None:
        raise Refusal("This contract has no move-out to take back.")
    set_forwarding(contract=contract, given={}, act=act)
    for each in [contract, *contract.reserves.filter(end=contract.end)]:
        state = locked_state(each)
        if has_final_bill(state.contract):
            raise Refusal("The final bill has been issued. Make a new contract to resume supply.")
        end, main = _end_before_move_out(state), state.contract.main_contract
        if main and main.end and (end or date.max) > main.end:
            raise Refusal("The main contract ends on {day}, and a reserve cannot outlast it.", day=main.end)
        _set_end(state, end, Kind.MOVE_OUT_WITHDRAWN, act, exception)


def has_final_bill(contract: Contract) -> bool:
    """Whether a live invoice was issued as the final bill for the end that the contract has."""
    last = contract.end and Invoice.objects.live().filter(contract=contract, end=contract.end).first()
    return bool(last and last.header.is_final)


@transaction.atomic
def change_occupant(
    *, contract: Contract, successor: Contract, choice: PlanSelection, act: Audit
) -> FinalBill:
    """Start `successor`, an unsaved contract with its ID, customer and start, on the same premises.

    The old contract ends that day unless it has ended by then. Returns how its final bill stands.
    """
    contract_set = load_contract_set(
        contracts=[contract.code], customers=[successor.customer.code], points=[]
    )
    state = contract_set.states[contract.code]
    former = state.contract
    if successor.customer.pk == former.customer_id:
        raise Refusal("The new occupant must be another customer.", field="customer")
    if state.end > successor.start:
        former = _end_supply(former, successor.start, act, "")
    successor.supply_point, successor.site_address = former.supply_point, former.site_address
    successor.reading_day, successor.start_kind = former.reading_day, Contract.StartKind.MOVE_IN
    since = format_month(add_months(successor.start, -1))
    successor.earlier_reading_days = [row for row in former.earlier_reading_days if row[0] > since]
    move_in(contract=successor, choice=choice, act=act)
    return issue_final_bill(contract=former, act=act)


def _end_supply(
    contract: Contract, end: date, audit: Audit, exception: str, *, confirm: bool = True
) -> Contract:
    state = locked_state(contract)
    if end == state.end:
        raise Refusal("This is what the contract already has.", field="end")
    if state.end < end and has_final_bill(state.contract):
        raise Refusal("The final bill has been issued. Make a new contract to resume supply.", field="end")
    main = state.contract.main_contract
    if main and main.end and end > main.end:
        raise Refusal(
            "The main contract ends on {day}, and a reserve cannot outlast it.", field="end", day=main.end
        )
    former_end = state.end
    _set_end(state, end, Kind.MOVE_OUT, audit, exception, confirm=confirm)
    for reserve in map(locked_state, state.contract.reserves.all()):
        if reserve.end > end or reserve.end == former_end:
            try:
                _set_end(reserve, end, Kind.MOVE_OUT, audit, exception)
            except Refusal as refusal:
                code = reserve.contract.code
                raise Refusal("Reserve {code}: {cause}", field="end", code=code, cause=refusal) from None
    return state.contract


def _set_end(
    state: ContractState, end: date | None, kind: str, audit: Audit, exception: str, *, confirm: bool = True
) -> None:
    former, shortens = state.contract.end, (end or date.max) < state.end
    before = copy(state)
    contract = state.contract = copy(state.contract)
    contract.end = end
    breaches = review_unbilled(state, TariffBook())
    if shortens:
        # Leaving needs no exception, unless it is what shows a temporary contract to have run too long.
        breaches = {rule: each for rule, each in breaches.items() if rule == EligibilityException.Rule.TERM}
    check_waived(breaches, exception)
    contract.save(update_fields=["end"])
    record_exceptions(contract=contract, rules=breaches, reason=exception, act=audit, day=contract.start)
    event = record_event(
        contract=contract, kind=kind, act=audit, day=end, before={"end": former}, after={"end": end}
    )
    if confirm:
        confirm_by_mail(contract=contract, event=event, for_non_payment=audit.for_non_payment)
    recheck_edits(edits=[(before, state)], now=audit.at)
    if former and not shortens:
        # The periods that were voided for the former end are supplied again.
        once_billed = contract.invoices.priced().aggregate(until=Max("end", default=former))["until"]
        bill_days(contract=contract, start=former, end=once_billed, act=audit)


def _end_before_move_out(state: ContractState) -> date | None:
    """The end to restore when a move-out is taken back.

    A fixed term comes back, as does an end that had its final bill. An earlier move-out date does not.
    """
    contract = state.contract
    if state.billed and ends_inside_final_bill(contract, state.billed):
        return state.billed.until
    end = contract.end
    for event in contract.events.filter(kind=Kind.MOVE_OUT).order_by("-pk"):
        if event.effective_from == end:
            before = event.changes[0][1]
            end = date.fromisoformat(before) if before else None
    return None if end == contract.end else end
