"""Sample payments: older bills are paid, but for one that is overdue and one that is paid in part."""

from datetime import date

from billing.invoicing.models import Invoice
from billing.receivables.models import Consignor, LedgerEntry
from billing.receivables.payments import record_payment
from billing.receivables.status import overdue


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
