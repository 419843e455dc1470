"""Billing an ended contract at once, through an ordinary run."""

from dataclasses import dataclass, field

from django.db import transaction
from django.db.models import Q

from billing.contracts.history import Act
from billing.contracts.models import Contract
from billing.invoicing import chunks, runs
from billing.invoicing.models import BillRun, Hold, Invoice
from billing.invoicing.occupants import invoices_past_their_contract
from billing.statements.tasks import deliver_waiting
from common.errors import Refusal


@dataclass(frozen=True)
class FinalBill:
    """The invoice that reaches the contract's end, if there is one yet, and what is still waited for.

    `to_correct` are the invoices that run past the end. Correcting one makes it the final bill.
    """

    invoice: Invoice | None = None
    waits_for: list[str] = field(default_factory=list)
    to_correct: list[Invoice] = field(default_factory=list)


@transaction.atomic
def issue_final_bill(*, contract: Contract, act: Act) -> FinalBill:
    """Bill what the contract and its reserves still owe. The daily run takes whatever cannot be yet."""
    if contract.end is None or contract.end > act.today:
        return FinalBill()
    family = Contract.objects.filter(Q(pk=contract.pk) | Q(main_contract=contract))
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
    transaction.on_commit(lambda: deliver_waiting.delay(), robust=True)
    holds = Hold.objects.filter(contract__in=family).order_by("bill_month")
    last = Invoice.objects.live().filter(contract=contract, end=contract.end).first()
    return FinalBill(last, [hold.message for hold in holds], to_correct)
