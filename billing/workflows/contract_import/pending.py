"""Apply each row of a contracts file to the stored data, in memory."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from datetime import date

from billing.contracts import changes
from billing.contracts.banks.accounts import NUMBER_FIELDS, read_account
from billing.contracts.models import BANK_FIELDS, DETAIL_FIELDS, Conditions, Contract, Customer, SupplyPoint
from billing.contracts.models.contracts import PERSONAL_FIELDS
from billing.contracts.parsers import spelling
from billing.contracts.sizing import SIZING_INPUTS
from billing.contracts.state import ContractSet, ContractState, terms_for
from billing.workflows.contract_import.customers import PendingCustomers
from billing.workflows.contract_import.entries import Entry
from billing.workflows.contract_import.row_values import (
    RELIEF_COLUMNS,
    apply_member_number,
    apply_options,
    blank_value,
    conditions_from_row,
    relief_from_row,
)
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.models import Plan

# Without these a row says too little to be judged any further.
_KEY_COLUMNS = {"contract_id", "customer_id", "supply_point", "plan", "start", "end", "effective_from"}
# All that checking and saving read of a row. The rest is let go once it is applied, to save memory.
_READ_LATER = ("main_contract", "exception", "customer_type", *SIZING_INPUTS)
_CONTRACT_FIELDS = {
    "address" if name == "site_address" else name: name for name in DETAIL_FIELDS if name not in NUMBER_FIELDS
}


@dataclass(slots=True, eq=False)
class PendingContract:
    """A contract as its row would leave it. `stored` is how it was, and `waivers` the rules to waive."""

    entry: Entry
    state: ContractState
    stored: ContractState | None
    conditions: Conditions
    waivers: tuple[str, ...] = ()

    @property
    def since(self) -> date:
        return self.conditions.effective_from

    @property
    def contract_changed(self) -> bool:
        names = (*DETAIL_FIELDS, "customer", "supply_point", "main_contract", "member_numbers")
        stored, contract = self.stored, self.state.contract
        return not stored or any(getattr(stored.contract, name) != getattr(contract, name) for name in names)

    @property
    def account_changed(self) -> bool:
        stored, contract = self.stored, self.state.contract
        return not stored or any(
            getattr(stored.contract, name) != getattr(contract, name) for name in NUMBER_FIELDS
        )

    @property
    def conditions_changed(self) -> bool:
        return not self.stored or self.stored.conditions != self.state.conditions

    @property
    def corrects_billed(self) -> bool:
        return self.conditions_changed and self.state.is_billed(self.since)

    @property
    def options_changed(self) -> bool:
        return (self.stored.options if self.stored else []) != self.state.options

    @property
    def reliefs_changed(self) -> bool:
        return (self.stored.reliefs if self.stored else []) != self.state.reliefs


@dataclass
class PendingContracts:
    """All of a file's pending contracts, which it applies to `contract_set` in place.

    In `by_code`, None marks a row too faulty to be judged further.
    """

    contract_set: ContractSet
    book: TariffBook
    by_code: dict[str, PendingContract | None] = field(default_factory=dict)
    customers: PendingCustomers = field(default_factory=PendingCustomers)

    def __post_init__(self) -> None:
        self._plan_codes = {
            spelling(name): plan.code for plan in Plan.objects.all() for name in (plan.name_ja, plan.code)
        }
        self._contract_rows: dict[str, int] = {}

    def __iter__(self) -> Iterator[PendingContract]:
        return filter(None, self.by_code.values())

    def add(self, entry: Entry) -> None:
        code = entry.values.get("contract_id")
        if code is None:
            return
        if (first := self._contract_rows.setdefault(code, entry.row)) != entry.row:
            entry.refuse(Refusal("Row {row} has the same contract ID.", field="contract_id", row=first))
            return
        self.by_code[code] = None
        plan = None
        if name := entry.values.get("plan"):
            with entry.listing_refusal():
                plan = self._plan(name)
        if _KEY_COLUMNS.isdisjoint(entry.refused):
            with entry.listing_refusal():
                self.by_code[code] = self._pending(entry, code, plan)
        entry.values = {column: entry.values[column] for column in _READ_LATER if column in entry.values}

    def _plan(self, name: str) -> Plan:
        try:
            return self.book.plan(name)
        except Refusal:
            return self.book.plan(self._plan_codes.get(spelling(name), name))

    def _pending(self, entry: Entry, code: str, plan: Plan | None) -> PendingContract:
        stored = self.contract_set.states.get(code)
        state = copy(stored) if stored else ContractState(Contract(code=code))
        if stored:
            state.contract = copy(stored.contract)
        self._edit_contract(state.contract, entry)
        if stored and state.contract.reading_day in stored.contract.reading_days:
            # A file from before a dated change of the reading day does not undo it.
            state.contract.reading_day = stored.contract.reading_day
        if stored and not stored.billed and stored.contract.start != state.contract.start:
            changes.move_start(state, former=stored.contract.start)
        conditions = conditions_from_row(state, entry, plan, self.book)
        with entry.listing_refusal():
            day = entry.values.get("effective_from")
            changes.change_conditions(state, conditions, effective_from=day, over_billed=day is not None)
        state.conditions = state.conditions or [conditions]
        if "options" in entry.values:
            with entry.listing_refusal():
                apply_options(state, entry.values, self.book)
        if "member_number" in entry.values:
            with entry.listing_refusal():
                apply_member_number(state.contract, conditions, entry, self.book)
        if not RELIEF_COLUMNS.isdisjoint(entry.values) and RELIEF_COLUMNS.isdisjoint(entry.refused):
            with entry.listing_refusal():
                relief = relief_from_row(state, entry.values, terms_for(conditions, self.book))
                changes.change_relief(state, relief)
        self.contract_set.states[code] = state
        pending = PendingContract(entry, state, stored, conditions)
        # An unchanged copy is let go to save memory, unless it may yet be linked to another main contract.
        is_linked = entry.values.get("main_contract") or state.contract.main_contract_id
        if stored and not pending.contract_changed and not is_linked:
            state.contract = stored.contract
        return pending

    def _edit_contract(self, contract: Contract, entry: Entry) -> None:
        values, customers, points = entry.values, self.contract_set.customers, self.contract_set.points
        if code := values.get("customer_id"):
            if code not in customers:
                customers[code] = Customer(code=code)
            if contract.customer_id != customers[code].pk:
                for name in PERSONAL_FIELDS:
                    setattr(contract, name, "")
            contract.customer = customers[code]
        if number := values.get("supply_point"):
            if number not in points:
                points[number] = SupplyPoint(number=number)
            contract.supply_point = points[number]
        self.customers.edit(contract, entry)
        _edit_account(contract, entry)
        for column, name in _CONTRACT_FIELDS.items():
            # The bank knows the mandate by its number, so a blank cell does not take that away.
            if column in values and (values[column] or column != "mandate_number"):
                setattr(contract, name, values[column] or blank_value(Contract, name))


def _edit_account(contract: Contract, entry: Entry) -> None:
    given = {name: entry.values[name] or "" for name in NUMBER_FIELDS if name in entry.values}
    if given and set(NUMBER_FIELDS).isdisjoint(entry.refused):
        with entry.listing_refusal():
            for name, value in read_account(given, contract).items():
                if getattr(contract, name) not in ("", value):
                    contract.mandate_confirmed = False  # That was said of another account.
                setattr(contract, name, value)
    if not set(NUMBER_FIELDS).isdisjoint(entry.refused):
        entry.refused += BANK_FIELDS  # That the details are now incomplete is no second problem.
