"""Filling the database with sample contracts and a month of their half-hours.

Run: python -m benchmarks.population COUNT
"""

import os
import sys
from datetime import date

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
django.setup()

from django.contrib.auth.models import User
from django.db import connection, transaction

from benchmarks.site import sample_kana
from billing.contracts.models import Conditions, Contract, Customer, SupplyPoint
from billing.metering.models import UsageMonth
from billing.metering.store import pack
from common.db import insert_all
from common.values import plain
from portal.demo.loads import HOME, Load, half_hours
from portal.demo.records import add_issuer
from tariffs.models import Plan

START, END = date(2025, 4, 1), date(2025, 5, 1)
BATCH = 5000


@transaction.atomic
def populate(count: int) -> None:
    """Add contracts: four in five tiered with points, and the fifth with time bands and demand."""
    if Customer.objects.exists():
        raise SystemExit("Sample contracts go only into an empty database.")
    add_issuer()
    loads = [pack(half_hours(Load(HOME, 150 + seed), START, END, seed)) for seed in range(499)]
    for first in range(0, count, BATCH):
        _add(range(first, min(first + BATCH, count)), loads)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")


def _add(serials: range, loads: list[bytes]) -> None:
    tiered, banded = Plan.objects.get(code="nanaco-eco-b"), Plan.objects.get(code="greena-night-a")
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
    points = insert_all(SupplyPoint(number=f"{'04' if n % 5 else '06'}{n:020}") for n in serials)
    contracts = insert_all(
        Contract(
            code=f"C{n:06}",
            customer=customer,
            supply_point=point,
            site_address=customer.address,
            start=START,
            reading_day=1,
            nanaco=f"{n:016}" if n % 5 else "",
        )
        for n, customer, point in zip(serials, customers, points, strict=True)
    )
    insert_all(
        Conditions(
            contract=contract,
            effective_from=START,
            plan=tiered if n % 5 else banded,
            amperes=30 if n % 5 else None,
        )
        for n, contract in zip(serials, contracts, strict=True)
    )
    insert_all(
        UsageMonth(supply_point=point, month=START, watt_hours=loads[n % len(loads)])
        for n, point in zip(serials, points, strict=True)
    )


if __name__ == "__main__":
    populate(int(sys.argv[1]))
