"""The options that a contract holds, and the methods of payment and delivery that options can follow.

An option carries over to a new plan that has its code, and lapses for good on one that has not. The lapse is
worked out and never stored, so withdrawing or correcting the change of plan brings the option back.
"""

from collections.abc import Collection, Sequence
from datetime import date

from billing.contracts.models import Conditions, Contract, HeldOption
from billing.contracts.state import ContractState
from common.errors import Refusal, excerpt
from common.text import Text
from tariffs.book import TariffBook
from tariffs.terms.options import Option


def options_on(contract: Contract, day: date, book: TariffBook | None = None) -> tuple[str, ...]:
    """The codes that a stored contract holds on that day. For many, prefetch `options` and `conditions`."""
    rows = list(contract.options.all())
    state = ContractState(contract, list(contract.conditions.all()) if rows else [], options=rows)
    return held_on(state, day, book or TariffBook())


def methods_of(contract: Contract, delivery: str = "") -> tuple[str, ...]:
    """How a bill issued now is paid and sent. Passing the customer's `delivery` saves a query."""
    return (*(["direct_debit"] if contract.account_number else []), delivery or contract.customer.delivery)


def offered(plan_id: int, day: date, book: TariffBook) -> dict[str, Option]:
    """A plan's options by code, as they are on that day, or else in the first later version to have them."""
    versions = book.versions(plan_id)
    begun = sum(version.effective_from <= day for version in versions)
    return {
        code: option
        for each in reversed(versions[max(begun - 1, 0) :])
        for code, option in each.terms.options.items()
    }


def held_on(
    state: ContractState, day: date, book: TariffBook, *, since: date | None = None
) -> tuple[str, ...]:
    """The codes held on that day. One that lapsed after `since` is kept, for the former plan's days."""
    held = {
        row.code
        for row in state.options
        if row.start <= day < (row.end or date.max) and (since or day) < _lapse(row, state.conditions, book)
    }
    return tuple(sorted(held))


def held_spans(state: ContractState, book: TariffBook) -> list[tuple[str, Text, date, date | None]]:
    """Each option's code, name, start and end, where a lapse counts as an end."""
    spans = []
    for row in state.options:
        end = min(row.end or date.max, _lapse(row, state.conditions, book))
        spans.append(
            (row.code, _name(state, row.code, row.start, book), row.start, None if end == date.max else end)
        )
    return spans


def option_facts(state: ContractState, day: date, book: TariffBook) -> dict[str, object]:
    """The options held on that day, as the history compares them."""
    return {"options": [_name(state, code, day, book) for code in held_on(state, day, book)]}


def options_between(state: ContractState, start: date, end: date) -> set[tuple[str, date, date]]:
    """The stored options, cut to the days from `start` up to `end`, for comparing two states."""
    cut = ((row.code, max(row.start, start), min(row.end or end, end)) for row in state.options)
    return {each for each in cut if each[1] < each[2]}


def change_options(state: ContractState, codes: Collection[str], day: date, book: TariffBook) -> None:
    """Make `codes` what the state holds on `day`. Later steps go only for the codes that this changes."""
    held = set(held_on(state, day, book))
    if day >= state.end > state.contract.start:
        raise Refusal("The contract already ends on {day}.", field="options", day=state.end)
    known = offered(state.conditions_on(day).plan_id, day, book)
    if unknown := sorted(set(codes) - held - known.keys()):
        code = excerpt(unknown[0])
        if not known:
            raise Refusal("The plan has no options, so “{code}” cannot be held.", field="options", code=code)
        raise Refusal(
            "The plan has no option “{code}”. It has {codes}.",
            field="options",
            code=code,
            codes=", ".join(known),
        )
    changed, starts, rows = held ^ set(codes), dict.fromkeys(set(codes) - held, day), []
    for row in state.options:
        if row.code not in changed or (row.end or date.max) < day:
            rows.append(row)
        elif row.start < day and row.code in starts and day < _lapse(row, state.conditions, book):
            starts[row.code] = row.start  # It was to end that day, and now carries on.
        elif row.start < day:
            rows.append(HeldOption(code=row.code, start=row.start, end=day))
    state.options = rows + [HeldOption(code=code, start=start) for code, start in sorted(starts.items())]


def _lapse(row: HeldOption, conditions: Sequence[Conditions], book: TariffBook) -> date:
    """The first day from the option's start on a plan that does not have it, or else `date.max`."""
    begun = sum(each.effective_from <= row.start for each in conditions)
    for each in conditions[max(begun - 1, 0) :]:
        day = max(each.effective_from, row.start)
        if row.code not in offered(each.plan_id, day, book):
            return day
    return date.max


def _name(state: ContractState, code: str, day: date, book: TariffBook) -> Text:
    option = offered(state.conditions_on(day).plan_id, day, book).get(code)
    return option.name if option else Text(code, code)
