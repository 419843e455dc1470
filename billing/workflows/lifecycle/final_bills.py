"""Billing an ended contract at once, through an ordinary run."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.contracts.audit import Audit
from billing.contracts.models import Contract
from billing.invoicing.calendars import calendar_of
from billing.invoicing.models import BillRun, Hold, Invoice, VoidedPeriod
from billing.statements.tasks import deliver_on_commit
from billing.workflows.bill_runs import chunks, runs
from billing.workflows.bill_runs.holds import invoices_past_their_contract
from common.errors import Refusal
from common.months import months_through


@dataclass(frozen=True)
class FinalBill:
    """The invoice that reaches the contract's end, if there is one yet, and what is still waited for.

    `to_correct` are the invoices that run past the end. `uncorrected` says why settling left them.
    `voided_month` is the last bill month if it was voided, so that no run issues the final bill.
    """

    invoice: Invoice | None = None
    waits_for: list[str] = field(default_factory=list)
    to_correct: list[Invoice] = field(default_factory=list)
    uncorrected: list[Refusal] = field(default_factory=list)
    voided_month: date | None = None


def with_reserves(contract: Contract) -> QuerySet[Contract]:
    """The contract itself and its reserves."""
    return Contract.objects.filter(Q(pk=contract.pk) | Q(main_contract=contract))


def voided_last_month(contract: Contract) -> date | None:
    """The bill month that holds an ended contract's last day, if that month is voided."""
    voided = VoidedPeriod.objects.filter(
        contract=contract, invoice__start__lt=contract.end, invoice__end__gte=contract.end
    )
    return voided.values_list("bill_month", flat=True).first()


def bill_days(*, contract: Contract, start: date, end: date, act: Audit) -> None:
    """Bill or hold the contract's closed periods that have any of these days and no invoice."""
    start, end = max(start, contract.start), min(end, contract.end or date.max)
    if start >= end:
        return
    calendar = calendar_of(contract)
    billed = set(Invoice.objects.live().filter(contract=contract).values_list("bill_month", flat=True))
    for month in months_through(calendar.bill_month_of(start), calendar.bill_month_of(end - timedelta(1))):
        if month not in billed:
            runs.bill_now(contract=contract, bill_month=month, today=act.today, now=act.at)


@transaction.atomic
def issue_final_bill(*, contract: Contract, act: Audit) -> FinalBill:
    """Bill what an ended contract and its reserves still owe. The daily run takes whatever must wait."""
    if contract.end is None or contract.end > act.today:
        return FinalBill()
    family = with_reserves(contract)
    to_correct = list(invoices_past_their_contract().filter(contract__in=family).order_by("pk"))
    try:
        run = runs.plan_run(
            bill_month=None, today=act.today, now=act.at, origin=BillRun.Origin.ADMIN, contracts=family
        )
    except Refusal as refusal:
        return FinalBill(waits_for=[str(refusal)], to_correct=to_correct)
    # Here and not on a worker, so that the answer can say what came of it.
    for chunk_id in list(run.chunks.order_by("pk").values_list("pk", flat=True)):
        chunks.bill_chunk(chunk_id=chunk_id)
    runs.finish_if_done(run_id=run.pk, now=act.at)
    deliver_on_commit()
    holds = Hold.objects.filter(contract__in=family).order_by("bill_month")
    last = Invoice.objects.live().filter(contract=contract, end=contract.end).first()
    return FinalBill(
        last, [hold.message for hold in holds], to_correct, voided_month=voided_last_month(contract)
    )
