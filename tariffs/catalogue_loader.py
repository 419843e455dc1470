"""Loading the plans and published figures in `catalogue/`."""

import csv
from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import partial
from typing import Any

from django.db import transaction

from common.months import parse_month
from tariffs import models
from tariffs.index_values import FUELS
from tariffs.plan_files import CATALOGUE, FiledPlan, read_plan_file
from tariffs.plan_files.document import read_document


def shipped_plans() -> Iterator[FiledPlan]:
    for path in sorted((CATALOGUE / "plans").glob("*.yaml")):
        yield from read_plan_file(path)


@transaction.atomic
def load_catalogue(*, now: datetime) -> int:
    """Add the entries that this database has never been given, and return how many there were."""
    loaded = set(models.ShippedRecord.objects.values_list("key", flat=True))
    new = {key: add for key, add in _entries(now) if key not in loaded}
    for add in new.values():
        add()
    models.ShippedRecord.objects.bulk_create(models.ShippedRecord(key=key) for key in new)
    return len(new)


def _entries(now: datetime) -> Iterator[tuple[str, Callable[[], object]]]:
    for plan in shipped_plans():
        yield f"plan {plan.code} {plan.effective_from}", partial(_add_plan, plan, now)
    mixes = read_document((CATALOGUE / "power_mix.yaml").read_text(encoding="utf-8"))
    for code, entry in mixes.content.items():
        mix = {name: value.content for name, value in entry.content.items()}
        yield f"power_mix {code}", partial(_add_standing_mix, code, mix)
    for table, add in [
        ("fuel_prices", _add_fuel_prices),
        ("levy", _add_levy),
        ("government_discount", _add_government_discount),
        ("tax", _add_tax_rate),
    ]:
        with (CATALOGUE / f"{table}.csv").open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                month = next(iter(row.values()))
                yield f"{table} {month}", partial(add, parse_month(month), row)


def _add_plan(shipped: FiledPlan, now: datetime) -> None:
    names = {"name_ja": shipped.name.ja, "name_en": shipped.name.en}
    plan, created = models.Plan.objects.get_or_create(code=shipped.code, defaults=names)
    if created:
        document = shipped.terms.model_dump(mode="json")
        plan.versions.create(effective_from=shipped.effective_from, published_at=now, document=document)


def _add_standing_mix(code: str, mix: dict[str, Any]) -> None:
    if plan := models.Plan.objects.filter(code=code).first():
        plan.power_mixes.get_or_create(fiscal_year=None, defaults=mix)


def _add_fuel_prices(month: date, row: dict[str, str]) -> None:
    models.FuelPrices.objects.filter(window_start=month, is_sample=True).delete()
    figures = {name: row[name] for name in (*FUELS, "source")}
    models.FuelPrices.objects.get_or_create(window_start=month, defaults=figures)


def _add_levy(month: date, row: dict[str, str]) -> None:
    last = parse_month(row["last_bill_month"])
    if not models.Levy.objects.filter(first_bill_month__lte=last, last_bill_month__gte=month).exists():
        models.Levy.objects.create(
            first_bill_month=month, last_bill_month=last, yen_per_kwh=row["yen_per_kwh"]
        )


def _add_government_discount(month: date, row: dict[str, str]) -> None:
    figures = {name: row[name] for name in ("low_voltage", "high_voltage", "programme")}
    models.GovernmentDiscount.objects.get_or_create(
        bill_month=month, defaults={**figures, "confirmed": row["confirmed"] == "yes"}
    )


def _add_tax_rate(month: date, row: dict[str, str]) -> None:
    models.TaxRate.objects.get_or_create(first_bill_month=month, defaults={"percent": row["percent"]})
