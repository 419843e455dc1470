"""Change a `ContractState` in memory, within the limits that its invoices set. Nothing here saves."""

from copy import copy
from datetime import date
from itertools import groupby
from typing import Any, TypeVar

from billing.contracts.models import CERTIFICATE_FIELDS, Conditions, Contract, HeldOption, LevyRelief
from billing.contracts.state import Billed, ContractState
from common.errors import Refusal
from common.months import add_months, format_month, month_of, months_through
from tariffs.terms import Terms
from tariffs.terms.options import CARBON_NEUTRAL_RATE

Row = TypeVar("Row", Conditions, LevyRelief, HeldOption)

# The fields that decided the issued invoices' periods, and whom they went to.
FIXED_ONCE_BILLED = (
    "customer",
    "supply_point",
    "start",
    "bill_by_month_of_use",
    "main_contract",
    "reading_day",
)
# An opening balance has no period, and so fixes only whose debt it is.
FIXED_BY_A_BALANCE = ("customer",)


def billed_history_faults(state: ContractState, edited: Contract) -> list[Refusal]:
    """A refusal for each edit that a contract with invoices no longer allows."""
    stored, billed = state.contract, state.billed
    fixed = FIXED_ONCE_BILLED if billed else FIXED_BY_A_BALANCE
    found = [_fixed_field(name) for name in fixed if getattr(stored, name) != getattr(edited, name)]
    if billed and _reopens_final_bill(stored, edited.end or date.max, billed):
        found.append(
            Refusal("The final bill has been issued. Make a new contract to resume supply.", field="end")
        )
    return found


def _fixed_field(name: str) -> Refusal:
    if name == "reading_day":
        return Refusal(
            "The contract has invoices, so this can no longer change for past months."
            " Use “Change the usual reading day” on the contract's page.",
            field=name,
        )
    column = "customer_id" if name == "customer" else name
    return Refusal("The contract has invoices, so this can no longer change.", field=column)


def _reopens_final_bill(stored: Contract, end: date, billed: Billed) -> bool:
    """Whether moving the end to `end` would supply days that a final bill has cut from its period."""
    if stored.end is None or end <= stored.end or stored.end > billed.until:
        return False
    if stored.end == billed.until == stored.usual_reading_in(stored.end):
        return False
    # Not always the last invoice: one that holds a late move-out may be corrected while later ones stand.
    invoices: Any = stored.invoices
    if invoices.live().filter(end=stored.end).exists():
        # An invoice from that day, even a voided one, shows it to be a reading day.
        return not invoices.priced().filter(start=stored.end).exists()
    return end > billed.until and ends_inside_final_bill(stored, billed)


def ends_inside_final_bill(contract: Contract, billed: Billed) -> bool:
    """Whether the contract's end was brought forward into an invoice that was already a final bill."""
    if contract.end is None or contract.end >= billed.until:
        return False
    invoices: Any = contract.invoices
    return bool(invoices.live().latest("end").header.is_final)


def supply_between(state: ContractState, start: date, end: date) -> list[tuple[object, ...]]:
    """The supplied days from `start` up to `end` with their conditions, for comparing two states."""
    return [
        (max(since, start), min(until, end), _substance(row))
        for since, until, row in state.spans()
        if since < end and start < until
    ]


def next_change(state: ContractState, day: date) -> date | None:
    """The first day after `day` on which other conditions begin, if there is one."""
    return next((since for since, _, _ in state.spans() if since > day), None)


def change_day(state: ContractState, effective_from: date | None = None) -> date:
    """When new conditions begin: on the day asked for, or else on the first that is not yet billed."""
    start = state.contract.start
    return max(start, effective_from or (state.billed.until if state.billed else start))


def plan_fields(terms: Terms) -> list[str]:
    """The fields of `Conditions` that a contract on this plan can have, besides its rates."""
    offered = {
        **({terms.size.unit: terms.size.basis != "demand"} if terms.size else {}),
        "power_factor": terms.has_fixed_power_factor,
        "reserve": terms.is_reserve,
        "procurement_exempt": bool(terms.procurement),
        **dict.fromkeys(("carbon_neutral", *CERTIFICATE_FIELDS), bool(terms.carbon_neutral)),
    }
    return [name for name, is_offered in offered.items() if is_offered]


def carry_over(current: Conditions, terms: Terms, *, drop_carbon_neutral: bool = False) -> Conditions:
    """New conditions with the size, options and rates of `current` that apply under `terms`.

    They have no plan or date yet. A size is never converted, so a plan with another unit gets none.
    """
    fields, rates = set(plan_fields(terms)), set(terms.rate_names)
    if drop_carbon_neutral:
        fields -= {"carbon_neutral", *CERTIFICATE_FIELDS}
    elif terms.carbon_neutral:
        rates.add(CARBON_NEUTRAL_RATE)
    return Conditions(
        rates={name: price for name, price in current.rates.items() if name in rates},
        **{name: getattr(current, name) for name in fields},
    )


def change_conditions(
    state: ContractState,
    new: Conditions,
    *,
    effective_from: date | None = None,
    over_billed: bool = False,
) -> bool:
    """Put `new` among the state's conditions from `change_day`, and return whether anything differed.

    Billed days are refused unless `over_billed` is set.
    """
    day = new.effective_from = change_day(state, effective_from)
    rows = state.conditions
    if not rows:
        if day != state.contract.start:
            raise Refusal("A new contract's conditions begin at its start.", field="effective_from")
        state.conditions = [new]
        return True
    later = [row for row in rows if row.effective_from > day]
    known = [state.conditions_on(day), *(later if effective_from is None else [])]
    if _substance(new) in map(_substance, known):
        return False
    if later and effective_from is None:
        raise Refusal(
            "A change is already set for {day}. Give the day on which this one takes effect.",
            field="effective_from",
            day=later[0].effective_from,
        )
    if not over_billed:
        state.check_unbilled(day, field="effective_from")
    if day >= state.end > state.contract.start:
        raise Refusal(
            "The contract ends on {day}, which leaves no day for a new plan, size or price.",
            field="effective_from" if effective_from else "plan",
            day=state.end,
        )
    earlier = [row for row in rows if row.effective_from < day]
    # A row that repeats the one before it would split a bill for nothing.
    state.conditions = [next(run) for _, run in groupby([*earlier, new, *later], _substance)]
    return True


def move_start(state: ContractState, *, former: date) -> None:
    """Move an unbilled contract's first conditions, relief and options from `former` to its new start."""
    start = state.contract.start
    if state.conditions:
        first = _unsaved_copy(state.conditions_on(start), effective_from=start)
        later = [row for row in state.conditions[1:] if row.effective_from > start]
        state.conditions = [first, *later]
    state.options = [
        _unsaved_copy(row, start=start) if row.start <= max(start, former) else row
        for row in state.options
        if (row.end or date.max) > start
    ]
    if start < former and state.reliefs and state.reliefs[0].first_bill_month == month_of(former):
        earliest, *rest = state.reliefs
        state.reliefs = [_unsaved_copy(earliest, first_bill_month=month_of(start)), *rest]


def first_unbilled_month(state: ContractState) -> date:
    if state.billed and state.billed.last_month:
        return add_months(state.billed.last_month, 1)
    return month_of(state.contract.start)


def change_relief(state: ContractState, new: LevyRelief | None) -> bool:
    """Replace all relief from the first month of `new` on, and return whether anything differed.

    With None, relief ends with the last billed month.
    """
    first = new.first_bill_month if new else first_unbilled_month(state)
    if new and _relief_facts(new) in map(_relief_facts, state.reliefs):
        return False
    if new and new.last_bill_month and new.last_bill_month < first:
        raise Refusal(
            "Relief cannot end before its first month, {month}.",
            field="levy_relief_to",
            month=format_month(first),
        )
    return _replace_relief(state, first, new)


def end_relief(state: ContractState, *, last_month: date) -> bool:
    """End all relief with that bill month, and return whether any ran past it."""
    return _replace_relief(state, add_months(last_month, 1), None)


def _replace_relief(state: ContractState, first: date, new: LevyRelief | None) -> bool:
    rows = [
        row
        if row.last_bill_month and row.last_bill_month < first
        else _unsaved_copy(row, last_bill_month=add_months(first, -1))
        for row in state.reliefs
        if row.first_bill_month < first
    ] + ([new] if new else [])
    for month in months_through(state.contract.start, add_months(first_unbilled_month(state), -1)):
        if _relief_in(rows, month) != _relief_in(state.reliefs, month):
            raise Refusal(
                "This would change the relief of {month}, which is already billed.",
                field="levy_relief",
                month=format_month(month),
            )
    changed = rows != state.reliefs
    state.reliefs = rows
    return changed


def _substance(row: Conditions) -> tuple[object, ...]:
    """What a row of conditions says, apart from its date."""
    return row.plan_id, row.contract_terms(), row.certificate, row.certificate_origin


def _relief_facts(row: LevyRelief) -> tuple[object, ...]:
    return row.ratio, row.share, row.first_bill_month, row.last_bill_month


def _relief_in(rows: list[LevyRelief], month: date) -> list[tuple[object, ...]]:
    return [
        (row.ratio, row.share)
        for row in rows
        if row.first_bill_month <= month <= (row.last_bill_month or month)
    ]


def _unsaved_copy(row: Row, **changes: object) -> Row:
    twin = copy(row)
    for name, value in {"pk": None, **changes}.items():
        setattr(twin, name, value)
    return twin
