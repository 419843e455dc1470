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
    """For twelve bills, from the first May bill whose period opens on or after the application."""
    record = locked_state(contract)
    calendar, first = calendar_of(record.contract), date(applied_on.year, MAY, 1)
    if calendar.metering_period(first).start < applied_on:
        first = add_months(first, 12)
    last = add_months(first, 11)
    opens, closes = calendar.metering_period(first).start, calendar.metering_period(last).end
    if closes <= record.contract.start or opens >= record.end:
        raise Refusal("Nothing is supplied in the year from {day}.", field="applied_on", day=opens)
    wanted = LevyRelief(ratio=ratio, share=share, first_bill_month=first, last_bill_month=last)
    before = record.reliefs
    _replace(record, wanted)
    record.reliefs += [row for row in before if row.first_bill_month > last]
    _save(record, before, Kind.RELIEF, act, opens, applied_on=applied_on)
    return wanted


@transaction.atomic
def revoke_relief(*, contract: Contract, revoked_on: date, act: Audit) -> date:
    """End relief at the reading day after the certification was revoked. Returns that day."""
    record = locked_state(contract)
    calendar, before = calendar_of(record.contract), record.reliefs
    if not end_relief(record, last_month=calendar.bill_month_of(revoked_on)):
        raise Refusal("No relief runs past the reading day after that.", field="revoked_on")
    day = calendar.reading_after(revoked_on)
    _save(record, before, Kind.RELIEF_REVOKED, act, day)
    return day


@transaction.atomic
def set_relief(*, contract: Contract, relief: LevyRelief | None, act: Audit) -> None:
    """Give the bill months outright, as for relief granted under another retailer. None ends relief."""
    record = locked_state(contract)
    before = record.reliefs
    _replace(record, relief)
    _save(record, before, Kind.RELIEF, act, None)


def _replace(record: ContractState, wanted: LevyRelief | None) -> None:
    if wanted:
        check_relief(terms_for(record.conditions[-1], TariffBook()), wanted.ratio, wanted.share)
    if not change_relief(record, wanted):
        raise Refusal("This is what the contract already has.")


def _save(
    record: ContractState, before: list[LevyRelief], kind: str, act: Audit, day: date | None, **notes: object
) -> None:
    contract, after = record.contract, relief_facts(record.reliefs) | notes
    save_dated_rows(contract=contract, relation="reliefs", rows=record.reliefs)
    record_event(contract=contract, kind=kind, act=act, day=day, before=relief_facts(before), after=after)
