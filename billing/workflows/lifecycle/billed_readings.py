"""Correcting a reading date that lies between two invoices, together with the invoices on both sides."""

from datetime import date

from django.db import transaction

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.models import Contract, SupplyPoint
from billing.invoicing.calendars import ReadingCalendar, calendars_of
from billing.invoicing.models import Invoice, VoidedPeriod
from billing.metering.revisions import UsageChange
from billing.statements.tasks import deliver_on_commit
from billing.workflows.bill_runs.runs import bill_now
from billing.workflows.corrections import preview_correction, rebill
from billing.workflows.lifecycle.period_totals import NO_FIGURES, Figures, move_edge
from billing.workflows.lifecycle.readings import carry_change, contracts_read_near, replace_reading_date
from billing.workflows.rechecks import recheck_usage
from billing.workflows.voids import void_invoice
from common.errors import Refusal
from common.months import add_months


@transaction.atomic
def move_billed_reading(
    *,
    supply_point: SupplyPoint,
    day: date,
    act: Audit,
    before: Figures = NO_FIGURES,
    after: Figures = NO_FIGURES,
) -> None:
    """Move the nearest reading to that day, for every contract on the point, or refuse and change nothing.

    `before` and `after` are for the period totals that meet at the reading, if there are any.
    """
    if not act.reason:
        raise Refusal("A correction needs a reason, which the customer will see.", field="reason")
    contracts = contracts_read_near(supply_point, day)
    calendars = calendars_of(contracts)
    moved = {each: old for each in contracts if (old := _reading_near(calendars[each.pk], day)) != day}
    if not moved:
        raise Refusal("The reading is already on this day.", field="day")
    replace_reading_date(supply_point, day, act)
    # Totals that meet where someone moved in or out still have to meet there.
    edges = set(moved.values()) - {edge for each in contracts for edge in (each.start, each.end)}
    old_edge = min(edges, key=lambda edge: abs(edge - day), default=None)
    if old_edge:
        move_edge(point=supply_point, old=old_edge, new=day, before=before, after=after, act=act)
    elif before or after:
        raise Refusal("No period total has to move, so leave this blank.", field="kwh_before")
    for contract, old in moved.items():
        facts = {"before": {"reading_date": old}, "after": {"reading_date": day}}
        record_event(contract=contract, kind=Kind.READING_DATE, act=act, day=day, **facts)
        carry_change(contract, old, day, act)
    for contract in moved:
        _correct_both_sides(contract, calendars[contract.pk], day, act)
    # Where power follows demand, later invoices look back on the days that changed sides.
    days = [day, *moved.values()]
    recheck_usage(changes=[UsageChange(supply_point.pk, min(days), max(days))], now=act.at)
    deliver_on_commit()


def _reading_near(calendar: ReadingCalendar, day: date) -> date:
    """The present date of the reading nearest to `day`, by the invoices or else by the records."""
    month = calendar.month_closed_near(day)
    closes, opens = calendar.metering_period(month).end, calendar.metering_period(add_months(month, 1)).start
    return opens if closes == day else closes


def _correct_both_sides(contract: Contract, calendar: ReadingCalendar, day: date, audit: Audit) -> None:
    closed, moved = calendar.month_closed_near(day), calendar.read_on(day)
    differences, unbilled = {}, []
    for month in (closed, add_months(closed, 1)):
        invoice = Invoice.objects.live().filter(contract=contract, bill_month=month).first()
        if invoice is None:
            # Someone who moved in or out between the two dates gains a bill month, or loses one.
            if moved.period(month) and not calendar.period(month):
                unbilled.append(month)
        elif moved.period(month):
            differences[invoice] = _difference(invoice, day)
        else:
            void_invoice(invoice=invoice, act=audit)
            VoidedPeriod.objects.filter(contract=contract, bill_month=month).delete()
    # The one that goes down comes first, so that the money which it frees is there when the other is issued.
    for invoice in sorted(differences, key=differences.__getitem__):
        rebill(invoice=invoice, reason=audit.reason, today=audit.today, read_on=day)
    for month in unbilled:
        bill_now(contract=contract, bill_month=month, today=audit.today, now=audit.at)


def _difference(invoice: Invoice, day: date) -> int:
    try:
        return preview_correction(invoice, read_on=day).difference
    except Refusal as refusal:
        raise Refusal("Invoice {number}: {cause}", number=invoice.number, cause=refusal) from None
