"""Contract power from each day's kept extremes is what the half-hours themselves give."""

from datetime import date, timedelta
from decimal import Decimal
from importlib import import_module
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from django.apps import apps
from django.db import connection

from billing.invoicing.pricing.demand import demand_windows
from billing.invoicing.pricing.drafts import segments_of
from billing.invoicing.pricing.inputs import load_inputs
from billing.metering.models import ReadingDate, UsageMonth
from billing.metering.store import MISSING, Extremes, load_series
from common.errors import MissingInput
from common.months import add_months
from tariffs.book import TariffBook
from tests.support import factories as f

pytestmark = pytest.mark.django_db

FIRST, MONTH, END = date(2025, 1, 1), date(2026, 2, 1), date(2026, 3, 1)


def add_odd_contract(random):
    def any_day(since=FIRST, until=MONTH):
        return since + timedelta(random.randrange((until - since).days))

    start, usual = any_day(FIRST + timedelta(20), date(2025, 12, 1)), random.choice([1, 10, 17, 31])
    kind = random.choice(["", "switch", "switch", "move_in"])
    contract = f.make_contract("greena-night-a", start=start, reading_day=usual, start_kind=kind)
    point = contract.supply_point
    if random.random() < 0.4:
        customer = random.choice([contract.customer, f.make_customer()])
        end = random.choice([start, start - timedelta(9)])
        f.make_contract("greena-night-a", start=FIRST, end=end, supply_point=point, customer=customer)
    values = np.random.default_rng(random.randrange(999)).pareto(3, (END - FIRST).days * 48) * 200
    values[random.sample(range(len(values)), random.choice([0, 0, 1, 3]))] = MISSING
    f.add_half_hours(contract, values.astype(int), FIRST, END)
    if random.random() < 0.3:
        point.usage_months.filter(month=any_day().replace(day=1)).update(
            hourly_days=1 << random.randrange(28)
        )
    if random.random() < 0.2:
        point.usage_months.filter(month=any_day().replace(day=1)).delete()
    if random.random() < 0.5:
        for back in range(12):
            days = [contract.usual_reading_in(add_months(MONTH, step - back)) for step in (-1, 0)]
            f.add_total(contract, None, *days, peak_kw=Decimal("0.5"))
    else:
        ReadingDate.objects.create(supply_point=point, day=any_day())
    for day in {any_day(start, END), any_day(date(2026, 1, 1), END)}:
        if random.random() < 0.3:
            agreed = random.choice([None, 3])
            contract.equipment_changes.create(
                day=day, kind="removed" if agreed else "added", agreed_kw=agreed
            )
    return contract


def from_half_hours(point):
    """Stands in for a series, and reads every half-hour."""
    series = load_series(supply_point_ids=[point], start=FIRST, end=END)[point]

    def extremes(start, end):
        values = series.between(start, end)
        return Extremes(int(values.min()), int(values.max()))

    return SimpleNamespace(extremes=extremes, has_hourly=series.has_hourly)


def windows(inputs, book):
    period = inputs.calendar.period(MONTH)
    try:
        return demand_windows(inputs, period, segments_of(book, inputs, period))
    except MissingInput as missing:
        return str(missing)


def test_contract_power_is_the_same_from_kept_extremes_as_from_half_hours():
    random, book = Random(1), TariffBook()
    contracts = [add_odd_contract(random) for _ in range(80)]
    UsageMonth.objects.filter(month="2025-08-01").update(daily_extremes=None)
    found = []
    for inputs in load_inputs(contracts, MONTH, MONTH):
        assert [month for month in inputs.series.months if month < date(2025, 12, 1)] in (
            [],
            [date(2025, 8, 1)],
        )
        found.append(windows(inputs, book))
        inputs.series = from_half_hours(inputs.contract.supply_point_id)
        assert found[-1] == windows(inputs, book)
    assert {"held" if isinstance(each, str) else len(each) for each in found} >= {"held", 1, 2}


def test_the_migration_fills_in_what_writing_would_have_kept():
    add_odd_contract(Random(1))
    rows = UsageMonth.objects.order_by("month").values_list("daily_extremes", flat=True)
    kept = [bytes(each) for each in rows.all()]
    UsageMonth.objects.update(daily_extremes=None)
    migration = import_module("billing.metering.migrations.0006_fill_daily_extremes")
    migration.fill(apps, SimpleNamespace(connection=connection))
    assert [bytes(each) for each in rows.all()] == kept
