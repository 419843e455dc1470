"""Which issued invoices rest on an index value that is being added, changed or deleted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import TypeVar

from django.db import transaction
from django.db.models import Q, QuerySet

from billing.contracts.locking import lock_tariffs
from billing.invoicing.models import Flag, Invoice
from billing.previews.trials import priced_on
from billing.workflows.rechecks import request_recheck
from tariffs.book import TariffBook
from tariffs.index_values import Indices
from tariffs.models import PlanVersion
from tariffs.terms.fuel import FuelFormula

Result = TypeVar("Result")


@contextmanager
def dry_run_change(change: Callable[[], Result]) -> Iterator[tuple[Result, QuerySet[Invoice]]]:
    """Call `change` and yield what `change_indices` would return, then roll it back. Nothing is rechecked."""
    with transaction.atomic():
        yield _apply(change)
        transaction.set_rollback(True)


@transaction.atomic
def change_indices(*, change: Callable[[], Result], now: datetime) -> tuple[Result, QuerySet[Invoice]]:
    """Call `change`, which writes indices. Returns its result and the invoices to be rechecked."""
    lock_tariffs(to_change=True)
    result, invoices = _apply(change)
    request_recheck(invoice_ids=invoices.values_list("pk", flat=True), cause=Flag.Cause.INDEX, now=now)
    return result, invoices


def _apply(change: Callable[[], Result]) -> tuple[Result, QuerySet[Invoice]]:
    # Comparing what each month is priced with also catches a row that is moved, or that ends another's run.
    months = Invoice.objects.priced().order_by().values_list("bill_month", flat=True).distinct()
    book = TariffBook()
    before: dict[date, Indices] = {month: book.indices(month) for month in months}
    result = change()
    book, affected = TariffBook(), Q(pk__in=[])
    versions = PlanVersion.objects.exclude(published_at=None).select_related("plan")
    for month, old in before.items():
        if (new := book.indices(month)) != old:
            plans = {each.plan_id for each in versions if _used_by(each, old) != _used_by(each, new)}
            affected |= Q(bill_month=month) & priced_on(plans)
    return result, Invoice.objects.live().for_lists().filter(affected).order_by("bill_month", "number")


def _used_by(version: PlanVersion, indices: Indices) -> list[object]:
    """The index values that can affect a bill on this plan version."""
    terms, prices, support = version.terms, indices.fuel_prices, indices.support
    used: list[object] = [indices.levy_unit, indices.tax_percent]
    if isinstance(terms.fuel, FuelFormula) or terms.island:
        used.append(prices and replace(prices, is_sample=False))
    if not isinstance(terms.fuel, FuelFormula):
        used.append(indices.published_fuel_units.get(version.plan.code))
    if terms.voltage != "extra_high" and (
        isinstance(terms.fuel, FuelFormula) or not terms.fuel.includes_government_discount
    ):
        used.append(
            (support.low_voltage if terms.voltage == "low" else support.high_voltage) if support else 0
        )
    if terms.procurement:
        used.append(terms.procurement.unit if indices.procurement_unit is None else indices.procurement_unit)
    return used
