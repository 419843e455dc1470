"""Sample records for tests. Every name and figure here is invented."""

import io
from datetime import date
from decimal import Decimal
from itertools import count

import numpy as np
from django.core.management import call_command
from django.utils import timezone

from billing.contracts.logins import assign_logins
from billing.contracts.models import Contract, Customer, SupplyPoint
from billing.invoicing.models import BillRun, Invoice, Issuer
from billing.metering.estimates.methods import from_reference_meter
from billing.metering.estimates.workings import AgreedUsage
from billing.metering.models import PeriodTotal
from billing.metering.store import save_half_hours
from billing.workflows import agreed_usage, tasks
from billing.workflows.bill_runs import runs
from common.months import add_months, parse_month
from tariffs.index_values import fuel_window_start
from tariffs.models import FuelPrices, Plan

_serial = count(1)
CONDITIONS = (
    "amperes",
    "kva",
    "kw",
    "rates",
    "reserve",
    "procurement_exempt",
    "carbon_neutral",
    "certificate",
)
HV_RATES = {"basic": "1690.70", "summer": "31.67", "other": "30.47"}


def day(value):
    return date.fromisoformat(value) if isinstance(value, str) else value


def command(*arguments):
    """Run a management command, and return its standard output."""
    out = io.StringIO()
    call_command(*arguments, stdout=out, stderr=io.StringIO())
    return out.getvalue()


def make_customer(**fields):
    serial = next(_serial)
    fields = {
        "code": f"CU{serial}",
        "name": "見本 太郎",
        "email": f"customer{serial}@example.com",
        "address": "見本県見本市1-2-3",
        **fields,
    }
    customer = Customer(**fields)
    assign_logins(customers=[customer])
    customer.save()
    return customer


def make_contract(plan="nanaco-eco-b", *, start="2026-01-10", end=None, reading_day=10, **fields):
    """Left as it is: 30 A, whose first bill is 2026-02, a month that the catalogue has every figure for."""
    serial = next(_serial)
    conditions = {name: fields.pop(name) for name in CONDITIONS if name in fields}
    if plan == "nanaco-eco-b":
        conditions.setdefault("amperes", 30)
    if plan.startswith("nanaco"):
        fields.setdefault("nanaco", "7600123456789012")
    plan = Plan.objects.get(code=plan)
    fields.setdefault("code", f"CT{serial}")
    fields.setdefault("site_address", "見本県見本市1-2-3")
    if "customer" not in fields:
        fields["customer"] = make_customer()
    if "supply_point" not in fields:
        area = plan.versions.all()[0].terms.area
        fields["supply_point"] = SupplyPoint.objects.create(number=f"{area}9{serial:019}")
    contract = Contract.objects.create(start=day(start), end=day(end), reading_day=reading_day, **fields)
    contract.conditions.create(effective_from=contract.start, plan=plan, **conditions)
    return contract


def add_total(contract, kwh=260, start="2026-01-10", end="2026-02-10", **figures):
    return PeriodTotal.objects.create(
        supply_point=contract.supply_point, start=day(start), end=day(end), kwh=kwh, **figures
    )


def add_half_hours(contract, watt_hours=200, start="2026-01-10", end="2026-02-10"):
    """`watt_hours` is one value for every half-hour, or a pattern that repeats."""
    values = np.resize(np.asarray(watt_hours), (day(end) - day(start)).days * 48)
    save_half_hours(supply_point=contract.supply_point, start=day(start), watt_hours=values)


def agree_usage(contract, kwh=260, month="2026-02", *, agreed_by="見本 太郎", note="", **figures):
    """By a reference meter, on the 1st of the next month."""
    month = parse_month(month)
    today = add_months(month, 1)
    return agreed_usage.record_agreement(
        contract=contract,
        bill_month=month,
        usage=AgreedUsage(from_reference_meter(Decimal(kwh)), today, **figures),
        agreed_by=agreed_by,
        channel="phone",
        note=note,
        recorded_by="sample",
        today=today,
        now=timezone.now(),
    )


def add_fuel_prices(*bill_months, crude=70000, lng=85000, coal=19000):
    for month in bill_months:
        prices = {"crude": Decimal(crude), "lng": Decimal(lng), "coal": Decimal(coal), "source": "sample"}
        FuelPrices.objects.get_or_create(window_start=fuel_window_start(parse_month(month)), defaults=prices)


def make_issuer():
    return Issuer.objects.create(name="見本電力株式会社", registration_number="T0000000000000")


def run_bills(month="2026-02", *, today=None, **options):
    """The real bill run, stopping before PDF and mail. `today` is the 1st of the next month unless given."""
    month = parse_month(month)
    run = runs.plan_run(
        bill_month=month,
        today=day(today) or add_months(month, 1),
        now=timezone.now(),
        origin=BillRun.Origin.COMMAND,
        **options,
    )
    list(tasks.start_run(run))
    return run


def invoice_of(contract, month="2026-02"):
    return Invoice.objects.live().get(contract=contract, bill_month=parse_month(month))


def make_invoice(kwh=260, **contract_fields):
    """Bill month 2026-02. Left as it is: 6,968 yen, with 633 tax, 1,034 levy and 26 points."""
    contract = make_contract(**contract_fields)
    add_total(contract, kwh)
    run_bills(today="2026-02-12")
    return invoice_of(contract)


def bill_months(usage):
    """A contract with a run for each of these kWh, from bill month 2026-02 on."""
    contract = make_contract()
    for index, kwh in enumerate(usage):
        start, end = (add_months(contract.start, index + step).replace(day=10) for step in (0, 1))
        add_fuel_prices(f"{end:%Y-%m}")
        add_total(contract, kwh, start, end)
        run_bills(f"{end:%Y-%m}")
    return contract
