"""Cancelling an invoice with no replacement, and opening its period for billing again."""

from datetime import date

from django.db import transaction
from django.db.models import Q

from billing.contracts.audit import Audit, Kind, record_event
from billing.contracts.locking import lock_contracts
from billing.invoicing.models import Flag, Hold, Invoice, VoidedPeriod
from billing.receivables.interest import drop_charge
from billing.receivables.models.debits import awaited_debits
from billing.receivables.settlement import settle
from billing.statements.queueing import last_mailed, queue_statements
from billing.workflows.bill_runs import runs
from billing.workflows.issuing import cancel
from billing.workflows.rechecks import request_recheck
from common.errors import Refusal


@transaction.atomic
def void_invoice(*, invoice: Invoice, act: Audit, send: bool = True) -> Invoice:
    """Cancel an invoice for good, and return the cancellation. The customer sees `act.reason`.

    What was paid is allocated afresh. No run bills the period again, and its one-offs go on the next invoice.
    """
    if not act.reason.strip():
        raise Refusal("A void needs a reason, which the customer will see.", field="reason")
    (contract,) = lock_contracts([invoice.contract_id])
    current = Invoice.objects.filter(pk=invoice.pk, status=Invoice.Status.ISSUED).first()
    if current is None:
        raise Refusal("Invoice {number} is not in force, so it cannot be voided.", number=invoice.number)
    cancellation = cancel(invoice=current, reason=act.reason, today=act.today)
    if current.kind == Invoice.Kind.ONE_OFFS:
        # Set free, they would be billed again the next morning.
        for charge in current.one_offs.all():
            drop_charge(charge)
    elif not current.is_opening:
        current.one_offs.update(invoice=None)
        if current.start < (contract.end or date.max):
            VoidedPeriod.objects.create(contract=contract, bill_month=current.bill_month, invoice=current)
    settle([current.customer_id], today=act.today, day=current.issued_on if current.is_opening else None)
    # It no longer fixes the edges of the invoices on either side.
    neighbours = contract.invoices.live().filter(Q(end=current.start) | Q(start=current.end))
    request_recheck(
        invoice_ids=neighbours.values_list("pk", flat=True), cause=Flag.Cause.CONTRACT, now=act.at
    )
    day = act.today if current.is_opening else current.start
    record_event(contract=contract, kind=Kind.VOID, act=act, day=day, after=_facts(current))
    if last_mailed(current):
        queue_statements(invoices=[cancellation], release=send)
    return cancellation


@transaction.atomic
def reopen_period(*, voided: VoidedPeriod, act: Audit) -> Invoice | Hold | None:
    """Bill a voided period again. Returns its invoice or its hold, or None if there is nothing to bill."""
    (contract,) = lock_contracts([voided.contract_id])
    if not VoidedPeriod.objects.filter(pk=voided.pk).delete()[0]:
        raise Refusal("This period has already been reopened.")
    invoice = voided.invoice
    if awaited_debits(invoice).exists():
        raise Refusal(
            "A debit of the voided invoice awaits its result. Import that, or pull the debit, first."
        )
    record_event(contract=contract, kind=Kind.REOPENED, act=act, day=invoice.start, after=_facts(invoice))
    return runs.bill_now(contract=contract, bill_month=voided.bill_month, today=act.today, now=act.at)


def _facts(invoice: Invoice) -> dict[str, object]:
    return {"invoice": invoice.number, "amount": invoice.amount_due}
