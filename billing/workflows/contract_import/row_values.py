"""The conditions, options and levy relief that a row asks for. What it has no column for stays as stored."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Model

from billing.contracts.changes import carry_over, change_day, first_unbilled_month
from billing.contracts.columns import RATE_PREFIX
from billing.contracts.memberships import schemes_of, with_number
from billing.contracts.models import OPTION_FIELDS, SIZE_FIELDS, Conditions, Contract, LevyRelief
from billing.contracts.options import change_options, held_on
from billing.contracts.sizing import SIZING_INPUTS, set_size, size_field, work_out_size
from billing.contracts.state import ContractState, terms_for
from billing.rating.checks import check_relief
from billing.workflows.contract_import.entries import Entry
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.models import Plan
from tariffs.terms import Terms
from tariffs.terms.options import CARBON_NEUTRAL_RATE

RELIEF_COLUMNS = frozenset({"levy_relief", "levy_relief_share", "levy_relief_from", "levy_relief_to"})


@cache
def blank_value(model: type[Model], name: str) -> Any:
    """What a blank cell stores in a field."""
    return getattr(model(), name)


def conditions_from_row(
    state: ContractState, entry: Entry, plan: Plan | None, book: TariffBook
) -> Conditions:
    """Build a row's conditions: those that carry over from the contract, with its cells on top."""
    values = entry.values
    day = change_day(state, values.get("effective_from"))
    current = state.conditions_on(day) if state.conditions else None
    plan_id = plan.pk if plan else current.plan_id if current else None
    if plan_id is None:
        raise Refusal("A value is needed here.", field="plan")
    new = Conditions(plan_id=plan_id, effective_from=day)
    terms = terms_for(new, book)
    if current:
        carbon_neutral = values.get("carbon_neutral", current.carbon_neutral)
        new = carry_over(current, terms, drop_carbon_neutral=not carbon_neutral)
        new.plan_id, new.effective_from = plan_id, day
    for name in (*SIZE_FIELDS, *OPTION_FIELDS):
        if name in values:
            setattr(new, name, blank_value(Conditions, name) if values[name] is None else values[name])
    if new.power_factor and not terms.has_fixed_power_factor:
        # Other systems list the measured one under this heading.
        new.power_factor = None
        entry.notice(
            Refusal("Only a plan with a fixed power factor reads this.", field="power_factor"), once=True
        )
    used_rates = {*terms.rate_names, *([CARBON_NEUTRAL_RATE] if new.carbon_neutral else [])}
    for column, price in values.items():
        if column.startswith(RATE_PREFIX):
            new.rates.pop(column.removeprefix(RATE_PREFIX), None)
            # Systems fill the prices that a plan does not use with 0.
            if price or (price is not None and column.removeprefix(RATE_PREFIX) in used_rates):
                new.rates[column.removeprefix(RATE_PREFIX)] = f"{price:f}"
    with entry.listing_refusal():
        size = work_out_size(terms, **{column: values.get(column) for column in SIZING_INPUTS})
        set_size(new, terms, size, given=values.get(size_field(terms)))
    if terms.size and any(column in entry.refused for column in (*SIZING_INPUTS, *SIZE_FIELDS)):
        entry.refused += (terms.size.unit,)  # That the size is now missing is no second problem.
    return new


def apply_options(state: ContractState, values: Mapping[str, Any], book: TariffBook) -> None:
    """Give the state a row's options, from the day on which its conditions would begin."""
    codes, given_day = values["options"] or (), values.get("effective_from")
    day = change_day(state, given_day)
    steps = {each for row in state.options for each in (row.start, row.end) if each and each > day}
    later = [*steps, *(row.effective_from for row in state.conditions if row.effective_from > day)]
    if any(codes == held_on(state, each, book) for each in [day, *([] if given_day else later)]):
        return
    if steps and not given_day:
        raise Refusal(
            "A change is already set for {day}. Give the day on which this one takes effect.",
            field="effective_from",
            day=min(steps),
        )
    change_options(state, codes, day, book)


def apply_member_number(contract: Contract, conditions: Conditions, entry: Entry, book: TariffBook) -> None:
    """Give the contract a row's member number, in the latest scheme of the row's plan."""
    number = entry.values["member_number"] or ""
    if schemes := list(schemes_of([conditions], book).values()):
        contract.member_numbers = with_number(contract, schemes[-1], number)
    elif number:
        cause = Refusal("Only a plan with other points than nanaco's reads this.", field="member_number")
        entry.notice(cause, once=True)


def relief_from_row(state: ContractState, values: Mapping[str, Any], terms: Terms) -> LevyRelief | None:
    """Build a row's levy relief, filling absent columns from the latest. None means no relief."""
    unbilled = first_unbilled_month(state)
    latest = state.reliefs[-1] if state.reliefs else None
    ratio = values.get("levy_relief", latest and latest.ratio)
    if not ratio:
        if any(values.get(column) for column in RELIEF_COLUMNS):
            raise Refusal("A value is needed here.", field="levy_relief")
        return None
    share = values.get("levy_relief_share", latest and latest.share)
    share = Decimal(1) if share is None else share
    check_relief(terms, ratio, share)
    first, last = unbilled, values.get("levy_relief_to")
    if latest and (latest.ratio, latest.share) == (ratio, share):
        if values.get("levy_relief_from") in (None, latest.first_bill_month):
            last = values.get("levy_relief_to", latest.last_bill_month)
        # Reopening relief that has run out must not reach back over the months billed without it.
        if last == latest.last_bill_month or (latest.last_bill_month or unbilled) >= unbilled:
            first = latest.first_bill_month
    return LevyRelief(
        ratio=ratio,
        share=share,
        first_bill_month=values.get("levy_relief_from") or first,
        last_bill_month=last,
    )
