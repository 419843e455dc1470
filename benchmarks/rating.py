"""Rating a month of half-hours with full working, against NREL-PySAM's Utilityrate5.

Run: python -m benchmarks.rating
"""

import os
import time
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

import django
from PySAM import Utilityrate5

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
django.setup()

from billing.metering.store import WattHours, day_slots
from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Part, Request
from billing.rating.measure import Span, measure_half_hours
from common.months import months_through
from portal.demo.loads import HOME, Load, half_hours
from tariffs.catalogue_loader import shipped_plans
from tariffs.index_values import ImportPrices, Indices
from tariffs.plan_files import FiledPlan

YEAR_START, YEAR_END = date(2025, 1, 1), date(2026, 1, 1)
SAMPLE_INDICES = Indices(ImportPrices(Decimal(70000), Decimal(85000), Decimal(19000)), Decimal("3.98"), 10)
ROUNDS, YEARS_A_ROUND = 15, 40
NO_LIMIT = 1e38


def meisai_year(plan: FiledPlan, size: Decimal | None, load: WattHours) -> Callable[[], object]:
    periods = [
        (start, end, load[day_slots((start - YEAR_START).days, (end - YEAR_START).days)])
        for start, end in pairwise(months_through(YEAR_START, YEAR_END))
    ]
    terms_of = {0: plan.terms}.__getitem__

    def price_year() -> None:
        for start, end, watt_hours in periods:
            (usage,) = measure_half_hours([Span(start, end, plan.terms, size)], watt_hours)
            part = Part(start, end, plan.code, plan.name, 0, ContractTerms(size), usage)
            rate(Request(end, MeteringPeriod(start, end, start), (part,), SAMPLE_INDICES), terms_of)

    return price_year


def pysam_year(load: WattHours, *, time_of_use: bool) -> Callable[[], object]:
    """The baseline: PySAM pricing a year. The model and load are set up once, so only `execute` is timed."""
    model: Any = Utilityrate5.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * len(load), "degradation": [0]})
    model.Load.load = (load * 2 / 1000).tolist()
    weekday = weekend = [[1] * 24] * 12
    prices = [[1, 1, 120, 0, 20.93, 0], [1, 2, 300, 0, 25.25, 0], [1, 3, NO_LIMIT, 0, 27.89, 0]]
    if time_of_use:
        weekend = [[4] * 7 + [3] * 16 + [4]] * 12
        weekday = [
            [4] * 7 + [3] * 3 + [1 if 6 <= month <= 8 else 2] * 7 + [3] * 6 + [4] for month in range(12)
        ]
        prices = [
            [band, 1, NO_LIMIT, 0, price, 0] for band, price in enumerate((29.96, 27.33, 23.89, 16.2), 1)
        ]
    model.ElectricityRates.assign(
        {
            "ur_metering_option": 0,
            "ur_monthly_fixed_charge": 2200 if time_of_use else 858,
            "ur_ec_sched_weekday": weekday,
            "ur_ec_sched_weekend": weekend,
            "ur_ec_tou_mat": prices,
            "rate_escalation": [0],
        }
    )
    return model.execute


def bills_a_second(*years: Callable[[], object]) -> list[float]:
    """Each one's best round of CPU time, taking turns so that both meet the same conditions."""
    best = [float("inf")] * len(years)
    for _ in range(ROUNDS):
        for index, price_year in enumerate(years):
            began = time.process_time()
            for _ in range(YEARS_A_ROUND):
                price_year()
            best[index] = min(best[index], time.process_time() - began)
    return [12 * YEARS_A_ROUND / seconds for seconds in best]


def main() -> None:
    plans = {plan.code: plan for plan in shipped_plans()}
    load = half_hours(Load(HOME, 400), YEAR_START, YEAR_END, seed=1)
    for name, code, size in [
        ("tiered", "nanaco-eco-b", Decimal(30)),
        ("time-of-use", "greena-night-a", None),
    ]:
        ours, baseline = bills_a_second(
            meisai_year(plans[code], size, load), pysam_year(load, time_of_use=size is None)
        )
        print(
            f"{name}: {ours:,.0f} bills/s; PySAM {baseline:,.0f} bills/s; {ours / baseline:.1f}× (target 4×)"
        )


if __name__ == "__main__":
    main()
