"""A certified site's relief from the renewable levy."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.contracts.audit import Audit, Kind, record_event, relief_facts
from billing.contracts.changes import change_relief, end_relief
from billing.contracts.models import Contract, LevyRelief
from billing.contracts.plan_selection import save_dated_rows
from billing.contracts.state import ContractState, locked_state, terms_for
from billing.invoicing.calendars import calendar_of
from billing.rating.checks import check_relief
from common.errors import Refusal
from common.months import add_months
from tariffs.book import TariffBook

MAY = 5


@transaction.atomic
def grant_relief(
    *, contract: Contract, applied_on: date, ratio: Decimal, act: Audit, share: Decimal = Decimal(1)
) -> LevyRelief:
    """Grant relief for twelve bills, from the first May bill that opens on or after the application."""
    state = locked_state(contract)
    calendar, first = calendar_of(state.contract), date(applied_on.year, MAY, 1)
    if calendar.metering_period(first).start < applied_on:
        first = add_months(first, 12)
    last = add_months(first, 11)
    opens, closes = calendar.metering_period(first).start, calendar.metering_period(last).end
    if closes <= state.contract.start or opens >= state.end:
        raise Refusal("Nothing is supplied in the year from {day}.", field="applied_on", day=opens)
    new = LevyRelief(ratio=ratio, share=share, first_bill_month=first, last_bill_month=last)
    before = state.reliefs
    _replace(state, new)
    state.reliefs += [row for row in before if row.first_bill_month > last]
    _save(state, before, Kind.RELIEF, act, opens, applied_on=applied_on)
    return new


@transaction.atomic
def revoke_relief(*, contract: Contract, revoked_on: date, act: Audit) -> date:
    """End relief at the reading day after the certification was revoked. Returns that day."""
    state = locked_state(contract)
    calendar, before = calendar_of(state.contract), state.reliefs
    if not end_relief(state, last_month=calendar.bill_month_of(revoked_on)):
        raise Refusal("No relief runs past the reading day after that.", field="revoked_on")
    day = calendar.reading_after(revoked_on)
    _save(state, before, Kind.RELIEF_REVOKED, act, day)
    return day


@transaction.atomic
def set_relief(*, contract: Contract, relief: LevyRelief | None, act: Audit) -> None:
    """Set relief by bill month, as for one granted under another retailer. None ends relief."""
    state = locked_state(contract)
    before = state.reliefs
    _replace(state, relief)
    _save(state, before, Kind.RELIEF, act, None)


def _replace(state: ContractState, new: LevyRelief | None) -> None:
    if new:
        check_relief(terms_for(state.conditions[-1], TariffBook()), new.ratio, new.share)
    if not change_relief(state, new):
        raise Refusal("This is what the contract already has.")


def _save(
    state: ContractState, before: list[LevyRelief], kind: str, audit: Audit, day: date | None, **notes: object
) -> None:
    contract, after = state.contract, relief_facts(state.reliefs) | notes
    save_dated_rows(contract=contract, relation="reliefs", rows=state.reliefs)
    record_event(contract=contract, kind=kind, act=audit, day=day, before=relief_facts(before), after=after)
