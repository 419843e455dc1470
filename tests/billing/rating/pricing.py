"""Pricing with the shipped plans and no database."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from billing.rating.engine import rate
from billing.rating.inputs import ContractTerms, MeteringPeriod, Part, Request
from billing.rating.measure import Span, measure_half_hours, measure_total
from tariffs.catalogue_loader import shipped_plans
from tariffs.index_values import ImportPrices, Indices

PLANS = {plan.code: plan for plan in shipped_plans()}
# Sample prices, chosen so that the nanaco plans have a fuel unit of 0.00.
PRICES = ImportPrices(Decimal(70000), Decimal(79000), Decimal(14300))
INDICES = Indices(PRICES, levy_unit=Decimal("3.98"), tax_percent=10)


def part(plan, days, size=None, **contract):
    rates = {name: Decimal(price) for name, price in contract.pop("rates", {}).items()}
    return plan, days, ContractTerms(None if size is None else Decimal(size), rates, **contract)


def price(*parts, start="2026-01-10", kwh=None, peak=None, watt_hours=None, metering=None, **request):
    """Each of `parts` follows the one before. `watt_hours` is a pattern that repeats."""
    day, spans = date.fromisoformat(start), []
    for plan, days, contract in parts:
        spans.append(Span(day, day + timedelta(days), PLANS[plan].terms, contract.size))
        day += timedelta(days)
    if watt_hours is None:
        usages = measure_total(spans, Decimal(kwh), None if peak is None else Decimal(peak))
    else:
        usages = measure_half_hours(spans, np.resize(watt_hours, (day - spans[0].start).days * 48))
    first, last = map(date.fromisoformat, metering) if metering else (spans[0].start, day)
    priced = tuple(
        Part(span.start, span.end, plan, PLANS[plan].name, version, contract, usage)
        for version, ((plan, _, contract), span, usage) in enumerate(zip(parts, spans, usages, strict=True))
    )
    request.setdefault("indices", INDICES)
    whole = Request(last.replace(day=1), MeteringPeriod(first, last, first), priced, **request)
    return rate(whole, lambda version: spans[version].terms)


def amounts(bill, kind):
    return [str(line.amount) for line in bill.lines if line.kind == kind]


def quantities(bill, kind="energy"):
    return [line.quantity for line in bill.lines if line.kind == kind]
