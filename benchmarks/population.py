"""Filling the database with sample contracts, their half-hours and their past bills.

Only the first 140 contracts, the originals, are metered, billed and paid by Meisai's own code. The rest get
copies of their rows. With no month billed, the first month's usage is there; otherwise the next is not.

Run: python -m benchmarks.population CONTRACTS MONTHS_BILLED
"""

import os
import sys
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from io import StringIO
from pathlib import Path

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
django.setup()

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction
from django.db.models import Max
from tqdm import tqdm

from benchmarks.copies import ORIGINALS, copy_originals
from benchmarks.site import FIRST_BILL_MONTH, sample_kana
from billing.contracts.models import Conditions, Contract, Customer, SupplyPoint
from billing.invoicing.models import BillRun, Invoice
from billing.metering.models import PeriodTotal
from billing.metering.store import WattHours, save_half_hours
from billing.receivables.debits.requests import request_debits, request_file
from billing.receivables.importing import import_payments
from billing.receivables.points import make_batch
from billing.workflows.bill_runs import chunks, runs
from billing.workflows.unsent_statements import withdraw_paid_statements
from common.db import batches, insert_all
from common.months import add_months, parse_month
from common.values import JAPAN, plain
from portal.demo.loads import BUSINESS, HOME, NIGHT_OWL, Load, half_hours
from portal.demo.plans import MARKET, add_plans
from portal.demo.records import SAMPLE_ACCOUNT, add_issuer, add_sample_fuel_prices
from portal.demo.sample_customers import SAMPLE_RATES
from tariffs.models import FuelPrices, Plan, SpotDay
from tests.support.bank import answer

FIRST_MONTH = parse_month(FIRST_BILL_MONTH)
READING_DAYS = 28
TIERED, DEMAND, HIGH_VOLTAGE = "nanaco-eco-b", "greena-night-a", "milife-hv-business-tou"
MIX = [TIERED] * 14 + [DEMAND] * 3 + [MARKET] * 2 + [HIGH_VOLTAGE]
AREAS = {TIERED: "04", DEMAND: "06", MARKET: "06", HIGH_VOLTAGE: "02"}
LOADS = {TIERED: (HOME, 200), DEMAND: (NIGHT_OWL, 400), MARKET: (HOME, 200), HIGH_VOLTAGE: (BUSINESS, 50_000)}


def plan_of(serial: int) -> str:
    return MIX[serial % ORIGINALS * len(MIX) // ORIGINALS]


def point_number(serial: int) -> str:
    return f"{AREAS[plan_of(serial)]}{serial:020}"


def period_of(serial: int, bill_month: date) -> tuple[date, date]:
    day = serial % READING_DAYS + 1
    return add_months(bill_month, -1).replace(day=day), bill_month.replace(day=day)


def usage_of(serial: int, bill_month: date) -> WattHours:
    (shape, kwh), original = LOADS[plan_of(serial)], serial % ORIGINALS
    seed = bill_month.toordinal() * ORIGINALS + original
    return half_hours(Load(shape, kwh + original), *period_of(serial, bill_month), seed)


def save_usage(serials: Iterable[int], bill_month: date) -> None:
    for serial in serials:
        point, start = SupplyPoint(pk=serial + 1), period_of(serial, bill_month)[0]
        save_half_hours(supply_point=point, start=start, watt_hours=usage_of(serial, bill_month))


def save_power_factors(serials: Iterable[int], bill_month: date) -> None:
    periods = {n + 1: period_of(n, bill_month) for n in serials if plan_of(n) == HIGH_VOLTAGE}
    insert_all(
        PeriodTotal(supply_point_id=pk, start=start, end=end, power_factor=98)
        for pk, (start, end) in periods.items()
    )


def noon(day: date) -> datetime:
    return datetime.combine(day, time(12), JAPAN)


def last_reading(bill_month: date) -> date:
    return bill_month.replace(day=READING_DAYS)


def debit_day(bill_month: date) -> date:
    return Invoice.objects.filter(bill_month=bill_month).aggregate(day=Max("due_on"))["day"]


def payment_list(bill_month: date) -> bytes:
    """A list in which everyone with no bank account pays on the day of issue."""
    invoices = Invoice.objects.filter(bill_month=bill_month, contract__account_number="")
    rows = [("invoice", "paid_on", "amount"), *invoices.values_list("number", "issued_on", "amount_due")]
    return "".join("{},{},{}\n".format(*row) for row in rows).encode()


def written(content: bytes) -> Path:
    path = Path(settings.DATA_DIR, "payments")
    path.write_bytes(content)
    return path


@transaction.atomic
def populate(count: int, months_billed: int) -> None:
    if Customer.objects.exists():
        raise SystemExit("Sample contracts go only into an empty database.")
    horizon = add_months(FIRST_MONTH, months_billed + 2)
    add_issuer()
    account = ["--bank-code=9999", "--branch-code=001", "--account-number=7654321"]
    call_command("set_consignor", "--code=1", "--name=ﾐﾎﾝ", *account, stderr=StringIO())
    add_sample_fuel_prices(FIRST_MONTH, horizon)
    add_plans(first_month=FIRST_MONTH, today=horizon, now=noon(FIRST_MONTH))
    for figures in (FuelPrices, SpotDay):
        figures.objects.update(is_sample=False)  # Only the demo bills on figures marked as samples.
    for serials in batches(tqdm(range(count), "Contracts", leave=False, disable=None)):
        _add_contracts(serials)
    originals = range(min(count, ORIGINALS))
    for step in tqdm(range(months_billed or 1), "Months", leave=False, disable=None):
        month = add_months(FIRST_MONTH, step)
        save_usage(originals, month)
        save_power_factors(originals, month)
        if months_billed:
            _bill_and_collect(month)
    copy_originals(count)


def _add_contracts(serials: list[int]) -> None:
    """Add a customer, point and contract for each. Four in five pay by debit."""
    plans = {plan.code: plan for plan in Plan.objects.filter(code__in=MIX)}
    rates = {name: SAMPLE_RATES[name] for name in plans[HIGH_VOLTAGE].versions.all()[0].terms.rate_names}
    users = insert_all(User(username=f"sample{n}", email=f"sample{n}@example.com") for n in serials)
    customers = insert_all(
        Customer(
            code=f"U{n:06}",
            name=f"見本 {n}",
            name_kana=plain(sample_kana(n)),
            email=user.email,
            address=f"見本県見本市{n}",
            user=user,
        )
        for n, user in zip(serials, users, strict=True)
    )
    points = insert_all(SupplyPoint(number=point_number(n)) for n in serials)
    contracts = insert_all(
        Contract(
            code=f"C{n:06}",
            customer=customer,
            supply_point=point,
            site_address=customer.address,
            start=period_of(n, FIRST_MONTH)[0],
            reading_day=period_of(n, FIRST_MONTH)[0].day,
            nanaco=f"{n:016}" if plan_of(n) == TIERED else "",
            **(SAMPLE_ACCOUNT | {"mandate_number": f"{n:020}"} if n % 5 else {}),
        )
        for n, customer, point in zip(serials, customers, points, strict=True)
    )
    insert_all(
        Conditions(
            contract=contract,
            effective_from=contract.start,
            plan=plans[plan_of(n)],
            amperes=30 if plan_of(n) == TIERED else None,
            rates=rates if plan_of(n) == HIGH_VOLTAGE else {},
        )
        for n, contract in zip(serials, contracts, strict=True)
    )


def _bill_and_collect(month: date) -> None:
    today, originals = last_reading(month), Contract.objects.filter(pk__lte=ORIGINALS)
    now, origin = noon(today), BillRun.Origin.COMMAND
    run = runs.plan_run(
        bill_month=month, today=today, now=now, origin=origin, send=False, contracts=originals
    )
    for chunk in run.chunks.all():
        chunks.bill_chunk(chunk_id=chunk.pk)
    runs.finish_if_done(run_id=run.pk, now=now)
    for hold in runs.holds_of(run):
        raise SystemExit(f"{hold.contract.code} is held: {hold.message}")
    import_payments(path=written(payment_list(month)), now=now)
    request = request_debits(now=now, debit_on=debit_day(month))
    now = noon(request.debit_on + timedelta(1))
    import_payments(path=written(answer(request_file(request))), now=now)
    make_batch(now=now)
    withdraw_paid_statements(through=month)


if __name__ == "__main__":
    populate(*map(int, sys.argv[1:]))
