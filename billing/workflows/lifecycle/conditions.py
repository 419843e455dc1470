"""Changing the plan, size or prices, and taking a change back."""

from copy import copy
from dataclasses import replace
from datetime import date

from django.db import transaction

from billing.contracts import commitments
from billing.contracts.audit import Audit, Kind, conditions_facts, record_event
from billing.contracts.changes import change_conditions, change_day
from billing.contracts.models import Contract, ContractEvent
from billing.contracts.options import change_options, held_on, option_facts
from billing.contracts.plan_selection import PlanSelection, check_waived, record_exceptions, save_dated_rows
from billing.contracts.state import ContractState, locked_state
from billing.contracts.validation import review_contract
from billing.invoicing.calendars import calendar_of
from billing.papers.issuing import issue_after_change
from billing.workflows.lifecycle.confirmations import confirm_by_mail
from billing.workflows.rechecks import recheck_edits
from common.errors import Refusal
from tariffs.book import TariffBook


def next_change_day(contract: Contract, today: date) -> date:
    """The first reading day after today, or the start if supply has not begun."""
    return contract.start if today < contract.start else calendar_of(contract).reading_after(today)


def locks_of(contract: Contract, today: date) -> commitments.Commitments:
    """The commitments on the contract's latest plan and size. One that has run out is None."""
    found = commitments.commitments_after(
        list(contract.conditions.all()), calendar_of(contract), TariffBook()
    )
    plan, size = (day if day and day > today else None for day in (found.plan_until, found.size_until))
    return commitments.Commitments(plan, size)


@transaction.atomic
def change_contract(
    *,
    contract: Contract,
    choice: PlanSelection,
    act: Audit,
    effective_from: date | None = None,
    inside_period: bool = False,
    decided_by_us: bool = False,
    corrects_billed: bool = False,
) -> ContractEvent:
    """Change a contract's plan, size or prices, and mail the customer.

    The change begins on the next reading day, unless `effective_from` is given. Any but a reading day needs
    `inside_period`. A change `decided_by_us` must lie in the future, and the mail gives `act.reason`. One
    that `corrects_billed` days has their invoices rechecked, and reissues none.
    """
    state, book = locked_state(contract), TariffBook()
    contract, before = state.contract, copy(state)
    calendar = calendar_of(contract)
    day = effective_from or max(next_change_day(contract, act.today), change_day(state))
    if day < contract.start:
        raise Refusal(
            "Supply starts on {day}, so a change cannot begin earlier.",
            field="effective_from",
            day=contract.start,
        )
    if decided_by_us:
        _check_notice(day, act)
    if corrects_billed:
        _check_correction(state, day, act)
    mends_entry = state.has_billed_entry(day)
    former, new = state.conditions_on(day), choice.conditions_from(day, book)
    if not change_conditions(state, new, effective_from=day, over_billed=corrects_billed):
        raise Refusal("This is what the contract already has.")
    if not (inside_period or mends_entry or day == contract.start or calendar.is_reading_day(day)):
        raise Refusal(
            "This is not a reading day; the next is {day}. To price the period in parts, say so below.",
            field="effective_from",
            day=calendar.reading_after(day),
        )
    breaches = review_contract(contract, new, book)
    if not mends_entry:
        breaches |= commitments.broken_commitments(before.conditions, state.conditions, calendar, book)
    check_waived(breaches, choice.exception)
    event = record_event(
        contract=contract,
        kind=Kind.CORRECTION if corrects_billed else Kind.CHANGE_BY_US if decided_by_us else Kind.CHANGE,
        act=act,
        day=day,
        before=conditions_facts(former, former.plan.name) | option_facts(before, day, book),
        after=choice.facts(book, new_plan=new.plan_id != former.plan_id) | option_facts(state, day, book),
    )
    save_dated_rows(contract=contract, relation="conditions", rows=state.conditions)
    record_exceptions(contract=contract, rules=breaches, reason=choice.exception, act=act, day=day)
    confirm_by_mail(contract=contract, event=event)
    if not corrects_billed:
        issue_after_change(contract=contract, event=event)
    recheck_edits(edits=[(before, state)], now=act.at)
    return event


@transaction.atomic
def withdraw_change(*, contract: Contract, effective_from: date, act: Audit, exception: str = "") -> None:
    """Take back the latest change, which begins on that day."""
    state = locked_state(contract)
    contract, (*kept, last) = state.contract, state.conditions
    if not kept or last.effective_from != effective_from:
        raise Refusal("Only the latest change can be withdrawn.")
    state.check_unbilled(effective_from, field="")
    book = TariffBook()
    had, has = (option_facts(each, effective_from, book) for each in (state, replace(state, conditions=kept)))
    last.delete()
    breaches = review_contract(contract, kept[-1], book)
    check_waived(breaches, exception)
    record_exceptions(contract=contract, rules=breaches, reason=exception, act=act, day=effective_from)
    event = record_event(
        contract=contract,
        kind=Kind.CHANGE_WITHDRAWN,
        act=act,
        day=effective_from,
        before=conditions_facts(last, last.plan.name) | had,
        after=conditions_facts(kept[-1], kept[-1].plan.name) | has,
    )
    confirm_by_mail(contract=contract, event=event)
    issue_after_change(contract=contract, event=event)


@transaction.atomic
def set_option(
    *,
    contract: Contract,
    code: str,
    held: bool,
    effective_from: date,
    act: Audit,
    corrects_billed: bool = False,
) -> ContractEvent:
    """Add an option from that day, or end it before that day, and mail the customer.

    Any day will do, since an option never splits a period. `corrects_billed` is as for `change_contract`.
    """
    state, book, day = locked_state(contract), TariffBook(), effective_from
    contract, before = state.contract, copy(state)
    if not contract.start <= day < state.end:
        raise Refusal("The day must be one on which the contract is supplied.", field="effective_from")
    if corrects_billed:
        _check_correction(state, day, act)
    else:
        state.check_unbilled(day, field="effective_from")
    codes = set(held_on(state, day, book))
    if (code in codes) == held:
        raise Refusal("This is what the contract already has.")
    change_options(state, codes ^ {code}, day, book)
    save_dated_rows(contract=contract, relation="options", rows=state.options)
    event = record_event(
        contract=contract,
        kind=Kind.CORRECTION if corrects_billed else Kind.CHANGE,
        act=act,
        day=day,
        before=option_facts(before, day, book),
        after=option_facts(state, day, book),
    )
    confirm_by_mail(contract=contract, event=event)
    if not corrects_billed:
        issue_after_change(contract=contract, event=event)
    recheck_edits(edits=[(before, state)], now=act.at)
    return event


def _check_correction(state: ContractState, day: date, audit: Audit) -> None:
    if not state.is_billed(day):
        raise Refusal("That day is not billed yet, so this is an ordinary change.", field="corrects_billed")
    if not audit.reason:
        raise Refusal("Correcting billed days needs a reason.", field="reason")


def _check_notice(day: date, audit: Audit) -> None:
    if not audit.reason:
        raise Refusal("A change that we decide needs a reason to give the customer.", field="reason")
    if day <= audit.today:
        raise Refusal(
            "The customer must be told beforehand, so the change must begin after today.",
            field="effective_from",
        )
