"""Settling a move-out that is dated into billed days, so that each occupant is billed for their own."""

from copy import copy
from dataclasses import replace
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.changes import move_start
from billing.contracts.models import Contract
from billing.contracts.plan_selection import check_waived, record_exceptions, save_dated_rows
from billing.contracts.state import locked_state
from billing.contracts.validation import review_unbilled
from billing.invoicing.calendars import calendar_of
from billing.invoicing.models import Flag, Invoice
from billing.metering.revisions import UsageChange
from billing.statements.tasks import deliver_on_commit
from billing.workflows.bill_runs.holds import invoices_past_their_contract
from billing.workflows.corrections import preview_correction, rebill
from billing.workflows.lifecycle.confirmations import confirm_by_mail
from billing.workflows.lifecycle.final_bills import FinalBill, bill_days, issue_final_bill, with_reserves
from billing.workflows.lifecycle.period_totals import NO_FIGURES, Figures, split_total, total_across
from billing.workflows.rechecks import recheck_usage
from billing.workflows.voids import void_invoice
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook


def unsettled_invoices(contract: Contract) -> QuerySet[Invoice]:
    """The live invoices of the contract and its reserves that bill days after their end, latest first."""
    return (
        invoices_past_their_contract().filter(contract__in=with_reserves(contract)).order_by("-start", "pk")
    )


def next_occupant(contract: Contract) -> Contract | None:
    """The contract that follows this one on its supply point."""
    if contract.main_contract_id:
        return None
    later = contract.supply_point.contracts.filter(main_contract=None, start__gt=contract.start)
    return later.order_by("start").first()


@transaction.atomic
def settle_move_out(
    *,
    contract: Contract,
    act: Audit,
    used: Figures = NO_FIGURES,
    next_moved_in: bool = False,
    exception: str = "",
) -> FinalBill:
    """Void the invoices after the contract's end, correct the one that holds it, and bill the next occupant.

    `used` splits a period total at the end. An invoice that cannot be priced stays flagged, and the answer
    says why. With `next_moved_in`, the next occupant's contract is brought forward to start at the end.
    """
    contract = locked_state(contract).contract
    if (end := contract.end) is None:
        raise Refusal("This contract has no move-out to settle.")
    invoices = list(unsettled_invoices(contract))
    if invoices and not act.reason:
        raise Refusal("A correction needs a reason, which the customer will see.", field="reason")
    if used:
        split_total(point=contract.supply_point, day=end, before=used, act=act)
    uncorrected = [cause for invoice in invoices if (cause := _void_or_correct(invoice, act))]
    until = max((invoice.end for invoice in invoices), default=end)
    if next_moved_in:
        until = max(until, _bring_next_occupant_forward(contract, end, act, exception))
    points = with_reserves(contract).values("supply_point")
    for successor in Contract.objects.filter(supply_point__in=points, start__gte=end).order_by("start", "pk"):
        bill_days(contract=successor, start=end, end=until, act=act)
    deliver_on_commit()
    return replace(issue_final_bill(contract=contract, act=act), uncorrected=uncorrected)


def _void_or_correct(invoice: Invoice, audit: Audit) -> Refusal | None:
    """Void an invoice after the contract's end, or correct one across it. Returns why not, if it cannot."""
    end = invoice.contract.end or date.max
    if end <= invoice.start:
        void_invoice(invoice=invoice, act=audit)
        return None
    if cause := _why_unpriced(invoice, end):
        return cause
    rebill(invoice=invoice, reason=audit.reason, today=audit.today)
    return None


def _why_unpriced(invoice: Invoice, moved_on: date) -> Refusal | None:
    """The reason why the invoice's correction cannot be priced, or None if it can."""
    try:
        preview_correction(invoice)
    except Refusal as refusal:
        total = total_across(invoice.contract.supply_point, moved_on)
        if not (total and isinstance(refusal, MissingInput) and refusal.reason == "usage"):
            return Refusal("Invoice {number}: {cause}", number=invoice.number, cause=refusal)
        return Refusal(
            "Invoice {number} rests on one total for {first} to {last}. Give the kWh used through {day}.",
            field="kwh",
            number=invoice.number,
            first=total.start,
            last=total.end - timedelta(1),
            day=moved_on - timedelta(1),
        )
    return None


def _bring_next_occupant_forward(former: Contract, day: date, audit: Audit, exception: str) -> date:
    """Start the next contract, and the reserves that began with it, on that day. Returns its old start."""
    successor = next_occupant(former)
    if successor is None:
        raise Refusal("No contract follows this one.", field="next_moved_in")
    if successor.start != day:
        together = Q(pk=successor.pk) | Q(main_contract=successor, start=successor.start)
        for each in Contract.objects.filter(together).order_by("pk"):
            try:
                _start_on(each, day, audit, exception)
            except Refusal as refusal:
                raise Refusal(
                    "Contract {code} cannot start on this day yet. {cause}",
                    field=refusal.field,
                    code=each.code,
                    cause=refusal,
                ) from None
    return successor.start


def _start_on(contract: Contract, day: date, audit: Audit, exception: str) -> None:
    state = locked_state(contract)
    former, contract = state.contract.start, copy(state.contract)
    reading = calendar_of(contract).reading_after(former - timedelta(1))
    state.contract, contract.start = contract, day
    move_start(state, former=former)
    contract.save(update_fields=["start"])
    if reading != former and calendar_of(contract).is_reading_day(former):
        # A total that was cut at the wrong day would now pass for that month's reading.
        contract.supply_point.reading_dates.get_or_create(day=reading)
    save_dated_rows(contract=contract, relation="conditions", rows=state.conditions)
    save_dated_rows(contract=contract, relation="reliefs", rows=state.reliefs)
    breaches = review_unbilled(state, TariffBook())
    check_waived(breaches, exception)
    record_exceptions(contract=contract, rules=breaches, reason=exception, act=audit, day=day)
    event = record_event(
        contract=contract, kind=Kind.AMENDED, act=audit, before={"start": former}, after={"start": day}
    )
    confirm_by_mail(contract=contract, event=event)
    # Corrected before the months ahead of it are billed, as its first day would pass for a reading day.
    if first := Invoice.objects.live().filter(contract=contract, start=former).first():
        _lengthen(first, day, audit)
    # Where power follows demand, the days gained count toward later invoices.
    gained = UsageChange(contract.supply_point_id, day, former)
    recheck_usage(changes=[gained], cause=Flag.Cause.CONTRACT, now=audit.at)


def _lengthen(invoice: Invoice, day: date, audit: Audit) -> None:
    if cause := _why_unpriced(invoice, day):
        raise cause
    new = rebill(invoice=invoice, reason=audit.reason, today=audit.today)
    others = invoices_past_their_contract().filter(contract__supply_point=invoice.contract.supply_point_id)
    if new and (other := others.filter(end__gt=new.start, start__lt=new.end).first()):
        raise Refusal("Invoice {number} already covers these days.", number=other.number)
