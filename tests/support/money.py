from django.utils import timezone

from billing.contracts.audit import Audit
from billing.invoicing.models import OneOffCharge
from billing.metering.models import PeriodTotal
from billing.receivables.debits.requests import request_debits
from billing.receivables.models import Consignor, PaymentImport, PointsBatch, PointsEntry, Receivable
from billing.receivables.payments import record_payment, reverse_entry
from billing.workflows.corrections import rebill
from billing.workflows.voids import void_invoice
from tests.support import factories as f
from tests.support.bank import at

TODAY = f.day("2026-12-01")
ACCOUNT = {
    "bank_code": "9999",
    "branch_code": "001",
    "account_type": "1",
    "account_number": "7654321",
    "account_holder": "ミホン ジョージ",
}


def set_consignor():
    Consignor(
        code="0000000123", name="ﾐﾎﾝ", bank_code="9998", branch_code="002", account_number="0000001"
    ).save()


def add_money_records(name):
    """A row for each page of debits, imports and batches."""
    now = timezone.now()
    if not Consignor.objects.exists():
        set_consignor()
    f.make_invoice(**ACCOUNT)
    request_debits(now=now, made_by=name)
    PointsBatch.objects.create(made_at=now, made_by=name)
    counts = dict.fromkeys(["payments", "yen", "failed_debits", "already_recorded"], 1)
    PaymentImport.objects.create(file_name=name, layout="table", imported_at=now, **counts)


def pay(invoice, amount=None, on="2026-03-01", **details):
    amount = outstanding(invoice) if amount is None else amount
    return record_payment(invoice=invoice, amount=amount, paid_on=f.day(on), today=TODAY, **details)


def reverse(entry):
    return reverse_entry(original=entry, reason="入力誤り", today=TODAY)


def void(invoice, on="2026-12-01"):
    return void_invoice(invoice=invoice, act=Audit(by="clerk", at=at(on), reason="請求誤り"))


def interest_of(invoice):
    """All that has been charged for it, billed or not."""
    charges = OneOffCharge.objects.filter(interest_on__in=invoice.with_those_replaced())
    return sum(charge.amount for charge in charges)


def outstanding(invoice):
    return Receivable.objects.get(invoice=invoice).outstanding


def points_entries():
    return list(PointsEntry.objects.order_by("invoice").values_list("points", "status"))


def correct(invoice, kwh, on="2026-03-05"):
    PeriodTotal.objects.filter(supply_point=invoice.contract.supply_point, start=invoice.start).update(
        kwh=kwh
    )
    return rebill(invoice=invoice, reason="検針値の訂正", today=f.day(on))


def bill_march(contract, kwh=260):
    """260 kWh come to 7,018 yen."""
    f.add_total(contract, kwh, "2026-02-10", "2026-03-10")
    f.run_bills("2026-03")
    return f.invoice_of(contract, "2026-03")
