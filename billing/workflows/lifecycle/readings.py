"""Actual reading dates. They belong to the supply point, so they move every contract on it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.locking import lock_supply_point
from billing.contracts.models import Contract, SupplyPoint
from billing.invoicing.calendars import READING_REACH, calendars_of
from billing.invoicing.models import Invoice
from billing.metering.models import ReadingDate
from billing.workflows.rechecks import record_edit
from common.errors import Refusal
from common.months import add_months


@transaction.atomic
def add_reading_date(*, supply_point: SupplyPoint, day: date, act: Audit) -> ReadingDate:
    """Record the actual date of a month's reading. Refuses one that would alter a billed period."""
    with _moving_readings(supply_point, day, Kind.READING_DATE, act) as contracts:
        calendars = calendars_of(contracts).values()
        for other in supply_point.reading_dates.values_list("day", flat=True):
            same_month = any(each.usual_day_of(other) == each.usual_day_of(day) for each in calendars)
            if same_month or abs(other - day) <= ReadingDate.SAME_READING:
                raise Refusal("That month's reading is already set for {day}.", field="day", day=other)
        _check_no_invoice(supply_point, Q(start__lt=day, end__gt=day))
        reading = supply_point.reading_dates.create(day=day)
        # Where an invoice has fixed the edge, the calendar would pass over the date without a word.
        if fixed := set(_readings_near(contracts, day)) - {day}:
            _check_no_invoice(supply_point, Q(start__in=fixed))
        return reading


@transaction.atomic
def remove_reading_date(*, reading: ReadingDate, act: Audit) -> None:
    """Delete a reading date, so that the usual day applies. Refuses one that an invoice rests on."""
    point, day = reading.supply_point, reading.day
    with _moving_readings(point, day, Kind.READING_DATE_REMOVED, act):
        _check_no_invoice(point, Q(start=day) | Q(end=day))
        if not point.reading_dates.filter(pk=reading.pk).delete()[0]:
            raise Refusal("This has already been withdrawn.")


@transaction.atomic
def correct_reading_date(*, supply_point: SupplyPoint, day: date, act: Audit) -> int:
    """Move the reading that closed the last bill, and return how many invoices will be rechecked.

    For one between two invoices there is `billed_readings.move_billed_reading`.
    """
    with _moving_readings(supply_point, day, Kind.READING_DATE, act, over_invoices=True):
        if later := invoice_opened_near(supply_point, day):
            raise Refusal(
                "Invoice {number} starts on this reading, so the date is fixed unless the invoices"
                " on both sides are corrected together.",
                field="day",
                number=later.number,
            )
        return replace_reading_date(supply_point, day, act)


def invoice_opened_near(point: SupplyPoint, day: date) -> Invoice | None:
    """A live invoice for the metering period that the reading nearest to that day opens."""
    invoices = Invoice.objects.live().for_lists().filter(contract__supply_point=point)
    calendars = calendars_of(list(point.contracts.all()))
    for invoice in invoices.filter(bill_month__range=(add_months(day, -1), add_months(day, 2))):
        if invoice.bill_month == add_months(calendars[invoice.contract_id].month_closed_near(day), 1):
            return invoice
    return None


def replace_reading_date(point: SupplyPoint, day: date, audit: Audit) -> int:
    """Record that day in place of any other for the same reading. Returns how many invoices are rechecked."""
    reach = READING_REACH - timedelta(1)
    near = point.reading_dates.filter(day__range=(day - reach, day + reach))
    old = min(near, key=lambda reading: abs(reading.day - day), default=None)
    if old:
        old.delete()
    return record_edit(old=old, new=point.reading_dates.create(day=day), revised_by=audit.by, now=audit.at)


def contracts_read_near(point: SupplyPoint, day: date) -> list[Contract]:
    """Lock the point, and return its contracts whose periods a reading on that day may open or close."""
    return [
        contract
        for contract in lock_supply_point(point)
        if contract.start < add_months(day, 2) and (contract.end or date.max) > add_months(day, -1)
    ]


@contextmanager
def _moving_readings(
    point: SupplyPoint, day: date, kind: str, audit: Audit, *, over_invoices: bool = False
) -> Iterator[list[Contract]]:
    """Wrap an edit of a point's reading dates, and apply its result to each contract.

    Where the reading nearest to `day` has moved, it checks the invoices and moves changes set for it. Every
    contract gets a history entry.
    """
    contracts = contracts_read_near(point, day)
    before = _readings_near(contracts, day)
    yield contracts
    for contract, old, new in zip(contracts, before, _readings_near(contracts, day), strict=True):
        if old != new:
            crossed = Q(start__lt=max(old, new), end__gt=min(old, new))
            if not over_invoices:
                _check_no_invoice(point, crossed | Q(start=old) | Q(end=old))
            carry_change(contract, old, new, audit)
        facts = {"before": {"reading_date": old}, "after": {"reading_date": new}}
        record_event(contract=contract, kind=kind, act=audit, day=day, **facts)


def _readings_near(contracts: list[Contract], day: date) -> list[date]:
    calendars = calendars_of(contracts)
    return [calendars[each.pk].reading_in(calendars[each.pk].usual_day_of(day)) for each in contracts]


def carry_change(contract: Contract, old: date, new: date, audit: Audit) -> None:
    """Move a change of conditions along with its reading day, so that it splits no period."""
    crossed = contract.conditions.filter(effective_from__range=sorted([old, new]))
    if contract.start < min(old, new) and [row.effective_from for row in crossed] == [old]:
        crossed.update(effective_from=new)
        facts = {"before": {"effective_from": old}, "after": {"effective_from": new}}
        record_event(contract=contract, kind=Kind.CHANGE, act=audit, day=new, **facts)


def _check_no_invoice(point: SupplyPoint, days: Q) -> None:
    if invoice := Invoice.objects.live().for_lists().filter(days, contract__supply_point=point).first():
        raise Refusal("Invoice {number} already covers these days.", field="day", number=invoice.number)
