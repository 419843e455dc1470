from billing.invoicing.corrections import rebill
from billing.metering.models import PeriodTotal
from billing.receivables.models import PointsEntry, Receivable
from billing.receivables.payments import record_payment
from tests import factories as f

TODAY = f.day("2026-12-01")


def pay(invoice, amount=None, on="2026-03-01", **details):
    amount = outstanding(invoice) if amount is None else amount
    return record_payment(invoice=invoice, amount=amount, paid_on=f.day(on), today=TODAY, **details)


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
