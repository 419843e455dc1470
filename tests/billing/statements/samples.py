"""Invoices of the less usual kinds. Every name and figure here is invented."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from billing.invoicing import snapshot
from billing.invoicing.models import Invoice
from billing.rating.engine import rate
from billing.rating.inputs import OneOff
from common.text import Text
from tariffs.models import PlanVersion
from tests.support import factories, market_plans

TOU_RATES = {
    "basic": "2031.70",
    "peak": "36.80",
    "day_summer": "35.27",
    "day_other": "34.22",
    "night": "27.64",
    "carbon_neutral": "1.20",
}


def repriced(invoice, **changes):
    """The invoice as the engine would have made it from a changed request. It is not saved."""
    request = replace(invoice.request, **changes)
    bill = rate(request, lambda version: PlanVersion.objects.get(pk=version).terms)
    other = Invoice.objects.get(pk=invoice.pk)
    other.bill_json = snapshot.write(bill)
    other.total, other.tax, other.points, other.amount_due = (
        bill.total,
        bill.tax,
        bill.points,
        bill.amount_due,
    )
    return other


def with_one_offs(invoice, count=1):
    fees = [OneOff(Text(f"工事費{n}", f"Works {n}"), 1100) for n in range(count)]
    return repriced(invoice, one_offs=(*fees, OneOff(Text("延滞利息", "Late interest"), 45, taxable=False)))


def in_parts():
    contract = factories.make_contract()
    contract.conditions.create(
        effective_from=date(2026, 1, 25), plan=contract.conditions.get().plan, amperes=40
    )
    factories.add_total(contract)
    factories.run_bills()
    return factories.invoice_of(contract)


def busiest_high_voltage():
    """Both seasons, every band, an excess, certificates, the government discount and levy relief."""
    factories.add_fuel_prices("2025-10")
    contract = factories.make_contract(
        "milife-hv-power-tou",
        start="2025-09-10",
        customer=factories.make_customer(name="見本製作所株式会社", type="company"),
        kw=2000,
        rates=TOU_RATES,
        carbon_neutral=True,
        certificate="non_fossil",
    )
    contract.conditions.update(certificate_origin="東北の風力")
    contract.reliefs.create(ratio=Decimal("0.8"), share=Decimal("0.5"), first_bill_month=date(2025, 5, 1))
    factories.add_half_hours(contract, 1_050_000, "2025-09-10", "2025-10-10")
    factories.add_total(contract, None, "2025-09-10", "2025-10-10", power_factor=97)
    factories.run_bills("2025-10")
    return factories.invoice_of(contract, "2025-10")


def tapros_in_two_seasons():
    factories.add_fuel_prices("2025-10")
    contract = factories.make_contract("tapros-power", start="2025-09-10", kw=10)
    factories.add_total(contract, 1200, "2025-09-10", "2025-10-10")
    factories.run_bills("2025-10")
    return factories.invoice_of(contract, "2025-10")


def cancellation_of(invoice):
    cancellation = Invoice.objects.get(pk=invoice.pk)
    cancellation.pk, cancellation.number, cancellation.cancels = None, "202602-000900", invoice
    cancellation.status, cancellation.reason = Invoice.Status.CANCELLATION, "検針値の訂正"
    for name in ("kwh", "total", "tax", "points", "amount_due"):
        setattr(cancellation, name, -getattr(invoice, name))
    cancellation.save()
    return cancellation


def longest_block_bill():
    """Three options, two adjustments, an island adjustment and the government discount, in two parts."""
    adjustments = (
        market_plans.DOCUMENTS["capacity"]["adjustments"]
        | market_plans.DOCUMENTS["spot-linked"]["adjustments"]
    )
    island = market_plans.KANSAI_FUEL | {
        "beta": 0,
        "gamma": 0,
        "alpha": 1,
        "rate": "0.003",
        "block_rate": "0.045",
    }
    plan = market_plans.publish("capacity", adjustments=adjustments, island=island)
    first = plan.versions.get()
    dearer = first.document | {"block": {"kwh": 15, "charge": "560"}}
    plan.versions.create(effective_from=date(2026, 2, 1), published_at=first.published_at, document=dearer)
    plan.adjustment_units.create(code="capacity", bill_month=date(2026, 2, 1), yen="136.50")
    market_plans.add_spot("2026-01-01", "2026-02-01", ["14.20"])
    contract = factories.make_contract("capacity")
    for code in ("all_electric", "two_years", "direct_debit"):
        contract.options.create(code=code, start=contract.start)
    factories.add_total(contract, 420)
    factories.run_bills()
    return factories.invoice_of(contract)


def market_linked():
    market_plans.publish("market")
    market_plans.add_spot("2026-01-10", "2026-02-10", ["9.10", "31.55", "14.00"])
    contract = factories.make_contract("market")
    factories.add_half_hours(contract)
    factories.run_bills()
    return factories.invoice_of(contract)
