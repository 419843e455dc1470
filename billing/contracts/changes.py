"""Changing a contract, and how far that may reach into what has been billed. Nothing here saves."""

from copy import copy
from datetime import date
from itertools import groupby
from typing import Any, TypeVar

from billing.contracts.models import Conditions, Contract, LevyRelief
from billing.contracts.state import Billed, ContractState
from common.errors import Refusal
from common.months import add_months, format_month, month_of, months_through

Row = TypeVar("Row", Conditions, LevyRelief)

# What decided the issued invoices' periods and whom they went to, with the field to blame for each.
_FIXED_ONCE_BILLED = {
    "customer": "customer_id",
    "supply_point": "supply_point",
    "start": "start",
    "bill_by_month_of_use": "bill_by_month_of_use",
    "main_contract": "main_contract",
}


def billed_history_faults(stored: Contract, edited: Contract, billed: Billed) -> list[Refusal]:
    found = [
        Refusal("The contract has invoices, so this can no longer change.", field=field)
        for name, field in _FIXED_ONCE_BILLED.items()
        if getattr(stored, name) != getattr(edited, name)
    ]
    if edited.reading_day != stored.reading_day:
        found.append(
            Refusal(
                "The contract has invoices, so this can no longer change for past months."
                " Use “Change the usual reading day” on the contract's page.",
                field="reading_day",
            )
        )
    if _reopens_final_bill(stored, edited.end or date.max, billed):
        found.append(
            Refusal("The final bill has been issued. Make a new contract to resume supply.", field="end")
        )
    return found


def _reopens_final_bill(stored: Contract, end: date, billed: Billed) -> bool:
    """Whether that later end would supply days that a final bill has cut from its period."""
    if stored.end is None or end <= stored.end or stored.end > billed.until:
        return False
    if stored.end == billed.until == stored.usual_reading_in(stored.end):
        return False
    # Not always the last invoice: one that holds a late move-out may be corrected while later ones stand.
    invoices: Any = stored.invoices
    if invoices.live().filter(end=stored.end).exists():
        # An invoice from that day, even a voided one, shows it to be a reading day.
        return not invoices.filter(start=stored.end).exists()
    return end > billed.until and ends_inside_final_bill(stored, billed)


def ends_inside_final_bill(contract: Contract, billed: Billed) -> bool:
    """Whether its end was brought forward into an invoice that was a final bill already."""
    if contract.end is None or contract.end >= billed.until:
        return False
    invoices: Any = contract.invoices
    return bool(invoices.live().latest("end").header.is_final)


def supply_between(record: ContractState, start: date, end: date) -> list[tuple[object, ...]]:
    """Which of those days are supplied and on what conditions, in a form to compare."""
    return [
        (max(since, start), min(until, end), _substance(row))
        for since, until, row in record.spans()
        if since < end and start < until
    ]


def next_change(record: ContractState, day: date) -> date | None:
    """When the conditions in force on that day give way to others."""
    return next((since for since, _, _ in record.spans() if since > day), None)


def change_day(record: ContractState, effective_from: date | None = None) -> date:
    """When new conditions begin: on the day asked for, or else on the first that is not yet billed."""
    start = record.contract.start
    return max(start, effective_from or (record.billed.until if record.billed else start))


def change_conditions(
    record: ContractState,
    wanted: Conditions,
    *,
    effective_from: date | None = None,
    over_billed: bool = False,
) -> bool:
    """Put `wanted` among the record's conditions, from `change_day`. Returns whether anything differed."""
    day = wanted.effective_from = change_day(record, effective_from)
    rows = record.conditions
    if not rows:
        if day != record.contract.start:
            raise Refusal("A new contract's conditions begin at its start.", field="effective_from")
        record.conditions = [wanted]
        return True
    later = [row for row in rows if row.effective_from > day]
    known = [record.conditions_on(day), *(later if effective_from is None else [])]
    if _substance(wanted) in map(_substance, known):
        return False
    if later and effective_from is None:
        raise Refusal(
            "A change is already set for {day}. Give the day on which this one takes effect.",
            field="effective_from",
            day=later[0].effective_from,
        )
    if not over_billed:
        record.check_unbilled(day, field="effective_from")
    if day >= record.end > record.contract.start:
        raise Refusal(
            "The contract ends on {day}, which leaves no day for a new plan, size or price.",
            field="effective_from" if effective_from else "plan",
            day=record.end,
        )
    earlier = [row for row in rows if row.effective_from < day]
    # A row that repeats the one before it would split a bill for nothing.
    record.conditions = [next(run) for _, run in groupby([*earlier, wanted, *later], _substance)]
    return True


def move_start(record: ContractState, *, former: date) -> None:
    """Make what began with an unbilled contract begin at its new start."""
    start = record.contract.start
    if record.conditions:
        first = _unsaved_copy(record.conditions_on(start), effective_from=start)
        later = [row for row in record.conditions[1:] if row.effective_from > start]
        record.conditions = [first, *later]
    if start < former and record.reliefs and record.reliefs[0].first_bill_month == month_of(former):
        earliest, *rest = record.reliefs
        record.reliefs = [_unsaved_copy(earliest, first_bill_month=month_of(start)), *rest]


def first_unbilled_month(record: ContractState) -> date:
    if record.billed and record.billed.last_month:
        return add_months(record.billed.last_month, 1)
    return month_of(record.contract.start)


def change_relief(record: ContractState, wanted: LevyRelief | None) -> bool:
    """Let `wanted` replace all relief from its first month on; None ends relief with the last billed month.

    Returns whether anything differed.
    """
    first = wanted.first_bill_month if wanted else first_unbilled_month(record)
    if wanted and _relief_facts(wanted) in map(_relief_facts, record.reliefs):
        return False
    if wanted and wanted.last_bill_month and wanted.last_bill_month < first:
        raise Refusal(
            "Relief cannot end before its first month, {month}.",
            field="levy_relief_to",
            month=format_month(first),
        )
    return _replace_relief(record, first, wanted)


def end_relief(record: ContractState, *, last_month: date) -> bool:
    """Returns whether any relief ran past that bill month."""
    return _replace_relief(record, add_months(last_month, 1), None)


def _replace_relief(record: ContractState, first: date, wanted: LevyRelief | None) -> bool:
    rows = [
        row
        if row.last_bill_month and row.last_bill_month < first
        else _unsaved_copy(row, last_bill_month=add_months(first, -1))
        for row in record.reliefs
        if row.first_bill_month < first
    ] + ([wanted] if wanted else [])
    for month in months_through(record.contract.start, add_months(first_unbilled_month(record), -1)):
        if _relief_in(rows, month) != _relief_in(record.reliefs, month):
            raise Refusal(
                "This would change the relief of {month}, which is already billed.",
                field="levy_relief",
                month=format_month(month),
            )
    changed = rows != record.reliefs
    record.reliefs = rows
    return changed


def _substance(row: Conditions) -> tuple[object, ...]:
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
