"""Which issued invoices rest on an index value that is being added, changed or deleted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import TypeVar

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.contracts.locking import lock_tariffs
from billing.invoicing.models import Flag, Invoice
from billing.previews.trials import priced_on
from billing.workflows.rechecks import request_recheck
from tariffs.book import TariffBook
from tariffs.index_values import ImportPrices
from tariffs.models import PlanVersion, SpotDay
from tariffs.terms.base import Figure
from tariffs.terms.fuel import PublishedFuel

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
    months = list(Invoice.objects.priced().order_by().values_list("bill_month", flat=True).distinct())
    versions = list(PlanVersion.objects.exclude(published_at=None).select_related("plan"))
    on_spot = [each for each in versions if Figure("spot_prices") in each.terms.figures]
    spot = SpotDay.objects.filter(area__in={each.terms.area for each in on_spot})
    book, spot_before = TariffBook(), _by_day(spot)
    before = {(month, each): _used_by(book, each, month) for month in months for each in versions}
    result = change()
    book, spot_after, affected = TariffBook(), _by_day(spot), Q(pk__in=[])
    for month in months:
        if plans := {each.plan_id for each in versions if before[month, each] != _used_by(book, each, month)}:
            affected |= Q(bill_month=month) & priced_on(plans)
    changed = [key for key, prices in spot_before.items() if prices != spot_after.get(key)]
    for area in {area for area, _day in changed}:
        days = spot.filter(area=area, day__in=[day for each, day in changed if each == area])
        in_period = Exists(days.filter(day__gte=OuterRef("start"), day__lt=OuterRef("end")))
        affected |= Q(in_period) & priced_on({each.plan_id for each in on_spot if each.terms.area == area})
    return result, Invoice.objects.live().for_lists().filter(affected).order_by("bill_month", "number")


def _by_day(days: QuerySet[SpotDay]) -> dict[tuple[str, date], list[int]]:
    return {(area, day): prices for area, day, prices in days.values_list("area", "day", "prices")}


def _used_by(book: TariffBook, version: PlanVersion, month: date) -> list[object]:
    """The monthly values that can affect a bill on this plan version."""
    terms, indices = version.terms, book.indices(month)
    used: list[object] = [indices.levy_unit, indices.tax_percent]
    for figure in terms.figures:
        value = book.figure(figure, version.plan.code, terms.area, month)
        used.append(replace(value, is_sample=False) if isinstance(value, ImportPrices) else value)
    is_in_unit = isinstance(terms.fuel, PublishedFuel) and terms.fuel.includes_government_discount
    if terms.voltage != "extra_high" and not is_in_unit:
        support = indices.support
        used.append(
            (support.low_voltage if terms.voltage == "low" else support.high_voltage) if support else 0
        )
    if terms.procurement:
        used.append(terms.procurement.unit if indices.procurement_unit is None else indices.procurement_unit)
    return used
