"""Sample payments, which leave one bill overdue and one paid in part, and one corrected invoice."""

from datetime import date, datetime

from django.db.models import F

from billing.invoicing.models import Invoice
from billing.metering.models import PeriodTotal, UsageRevision
from billing.metering.revisions import exact_figures
from billing.receivables.models import Consignor, LedgerEntry, Receivable
from billing.receivables.payments import record_payment
from billing.receivables.status import overdue
from billing.workflows.corrections import rebill

MISREAD_KWH = 20


def add_payments(*, today: date) -> None:
    Consignor.objects.create(
        code="0000000000", name="ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ", bank_code="9999", branch_code="001", account_number="0000000"
    )
    due = overdue(today).select_related("invoice__contract").order_by("-due_on", "-pk")
    _overdue, part_paid, *paid = [receivable.invoice for receivable in due]
    _pay(part_paid, part_paid.amount_due // 2, today)
    for invoice in reversed(paid):
        _pay(invoice, invoice.amount_due, invoice.due_on)


def _pay(invoice: Invoice, amount: int, today: date) -> None:
    by_debit = invoice.contract.account_number and amount == invoice.amount_due
    method = LedgerEntry.Method.DIRECT_DEBIT if by_debit else LedgerEntry.Method.BANK_TRANSFER
    record_payment(invoice=invoice, amount=amount, paid_on=invoice.due_on, today=today, method=method)


def add_correction(*, today: date, now: datetime) -> None:
    """Pay the latest bill that rests on a period total, then lower that total and correct the bill."""
    total = PeriodTotal.objects.filter(kwh__gt=MISREAD_KWH).order_by("end", "pk").last()
    if total is None:
        return
    invoice = Invoice.objects.live().get(contract__supply_point=total.supply_point_id, start=total.start)
    today = max(today, invoice.issued_on)
    if outstanding := Receivable.objects.get(invoice=invoice).outstanding:
        record_payment(
            invoice=invoice,
            amount=outstanding,
            paid_on=today,
            today=today,
            method=LedgerEntry.Method.BANK_TRANSFER,
        )
    UsageRevision.objects.create(
        supply_point_id=total.supply_point_id,
        start=total.start,
        end=total.end,
        old_total=exact_figures(total),
        revised_at=now,
    )
    PeriodTotal.objects.filter(pk=total.pk).update(kwh=F("kwh") - MISREAD_KWH)
    rebill(invoice=invoice, reason="検針値に誤りがあったため（見本）", today=today)
