"""Changing a contract's usual reading day from a bill month on. Earlier months keep the day they had."""

from datetime import date

from django.db import transaction
from django.db.models import Max

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.models import Contract
from billing.contracts.state import locked_state
from billing.invoicing.calendars import ReadingCalendar, calendar_of
from billing.invoicing.models import Invoice, VoidedPeriod
from billing.workflows.lifecycle.confirmations import confirm_by_mail
from billing.workflows.lifecycle.readings import carry_change
from common.errors import Refusal
from common.months import MONTH_END, add_months, format_month


def first_open_month(contract: Contract) -> date:
    """The first bill month after those that are billed or voided."""
    taken = [
        rows.filter(contract=contract).aggregate(last=Max("bill_month"))["last"]
        for rows in (Invoice.objects.live(), VoidedPeriod.objects.all())
    ]
    if last := max(filter(None, taken), default=None):
        return add_months(last, 1)
    return calendar_of(contract).bill_month_of(contract.start)


@transaction.atomic
def change_reading_day(*, contract: Contract, reading_day: int, from_month: date, act: Audit) -> None:
    """Close the bill of `from_month`, and every later one, on the new day. Reserves on the same day follow.

    That bill opens on the old day, so it is longer or shorter. A change set for a later month is replaced.
    """
    if not 1 <= reading_day <= MONTH_END:
        raise Refusal("Give a day from 1 to 31, or month-end.", field="reading_day")
    contract = locked_state(contract).contract
    reserves = [
        reserve
        for reserve in contract.reserves.exclude(
            end__lte=contract.usual_reading_in(add_months(from_month, -1))
        )
        if reserve.reading_day_in(from_month) == contract.reading_day_in(from_month)
    ]
    _change(contract, reading_day, from_month, act)
    for reserve in reserves:
        try:
            _change(reserve, reading_day, from_month, act)
        except Refusal as refusal:
            raise Refusal(
                "Reserve {code}: {cause}", field=refusal.field, code=reserve.code, cause=refusal
            ) from None


def _change(contract: Contract, day: int, month: date, audit: Audit) -> None:
    if contract.bill_by_month_of_use:
        raise Refusal("A contract that is billed by month of use is read on the 1st.", field="reading_day")
    if month < (first := first_open_month(contract)):
        raise Refusal(
            "The earliest bill month that can change is {month}.",
            field="from_month",
            month=format_month(first),
        )
    before, former = calendar_of(Contract.objects.get(pk=contract.pk)), contract.reading_day_in(month)
    if contract.end and contract.end <= before.metering_period(month).start:
        raise Refusal("Supply has ended before this bill month.", field="from_month")
    earlier = _days_before(contract, month, day)
    if (earlier, day) == (contract.earlier_reading_days, contract.reading_day):
        raise Refusal("This is what the contract already has.", field="reading_day")
    if former == day:
        former = contract.reading_day
    contract.earlier_reading_days, contract.reading_day = earlier, day
    contract.save(update_fields=["earlier_reading_days", "reading_day"])
    after = calendar_of(contract)
    _check_periods(before, after, month)
    event = record_event(
        contract=contract,
        kind=Kind.READING_DAY,
        act=audit,
        day=after.metering_period(month).start,
        before={"reading_day": former},
        after={"reading_day": day, "from_bill_month": format_month(month)},
    )
    confirm_by_mail(contract=contract, event=event)
    _carry_changes(contract, before, after, month, audit)


def _days_before(contract: Contract, month: date, new_day: int) -> list[list[object]]:
    """What `earlier_reading_days` becomes if the new day applies from that month on."""
    until, last = format_month(month), contract.reading_day_in(add_months(month, -1))
    earlier = [row for row in contract.earlier_reading_days if row[0] < until]
    return earlier if last == new_day else [*earlier, [until, last]]


def _check_periods(before: ReadingCalendar, after: ReadingCalendar, month: date) -> None:
    """Refuse a new day so close to a recorded reading that it alters the month before or leaves no days."""
    previous, period = add_months(month, -1), after.metering_period(month)
    if after.metering_period(previous) != before.metering_period(previous) or period.end <= period.start:
        raise Refusal(
            "The meter was read on {day}, too close to the new day. Change it from the next bill month.",
            field="from_month",
            day=before.metering_period(previous).end,
        )


def _carry_changes(
    contract: Contract, before: ReadingCalendar, after: ReadingCalendar, month: date, audit: Audit
) -> None:
    """Move each change of conditions that is set for a reading day to the new reading day."""
    moves = []
    for day in contract.conditions.filter(effective_from__gt=contract.start).values_list(
        "effective_from", flat=True
    ):
        closed = before.month_closed_near(day)
        if closed >= month and before.metering_period(closed).end == day:
            moves.append((day, after.metering_period(closed).end))
    # Changes that move later are taken latest first, so that none has to pass another.
    for old, new in sorted(moves, key=lambda move: move[0].toordinal() * (-1 if move[1] > move[0] else 1)):
        if old != new:
            carry_change(contract, old, new, audit)
