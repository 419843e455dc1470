"""A sample of moving in: an old bill that has since been paid, points carried over, and ticked totals."""

from datetime import date, datetime, timedelta

from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.opening.balance_file import Balance
from billing.opening.balances import add_balances
from billing.opening.totals import record_ticks, totals
from billing.receivables.models import LedgerEntry
from billing.receivables.payments import record_payment

REFERENCE = "SAMPLE-0001"


def add_opening_balance(*, first_month: date, today: date, now: datetime, by: str) -> None:
    """Call it before the first bill, so that the payment has nothing else to go to."""
    contract = Contract.objects.exclude(nanaco="").earliest("start", "pk")
    balance = Balance(1, contract.code, REFERENCE, first_month - timedelta(10), amount=8420, points=35)
    add_balances(balances=[balance], contracts={contract.code: contract}, today=first_month, recorded_by=by)
    record_payment(
        invoice=Invoice.objects.get(number=REFERENCE),
        amount=balance.amount,
        paid_on=first_month,
        today=first_month,
        method=LedgerEntry.Method.BANK_TRANSFER,
    )
    record_ticks(agreed=totals(today), recorded_by=by, now=now)
