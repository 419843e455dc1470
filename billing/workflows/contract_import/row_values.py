"""The conditions and levy relief that a row asks for. What it has no column for stays as stored."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

from django.db.models import Model

from billing.contracts.changes import change_day, first_unbilled_month
from billing.contracts.columns import RATE_PREFIX
from billing.contracts.models import SIZE_FIELDS, Conditions, LevyRelief
from billing.contracts.sizing import work_out_size
from billing.contracts.state import ContractState, terms_for
from billing.rating.checks import check_relief
from billing.workflows.contract_import.entries import Entry
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.models import Plan
from tariffs.terms import Terms
from tariffs.terms.plan import CARBON_NEUTRAL_RATE

RELIEF_COLUMNS = frozenset({"levy_relief", "levy_relief_share", "levy_relief_from", "levy_relief_to"})
_EQUIPMENT_COLUMNS = ("breaker_amperes", "wiring", "connected_load_kva")
_OPTIONS = ("reserve", "procurement_exempt", "carbon_neutral", "certificate", "certificate_origin")


@cache
def blank_value(model: type[Model], name: str) -> Any:
    """What a blank cell stores in a field."""
    return getattr(model(), name)


def conditions_from_row(
    record: ContractState, entry: Entry, plan: Plan | None, book: TariffBook
) -> Conditions:
    values = entry.values
    day = change_day(record, values.get("effective_from"))
    current = record.conditions_on(day) if record.conditions else None
    if plan:
        wanted = Conditions(plan_id=plan.pk, effective_from=day)
    elif current:
        wanted = Conditions(plan_id=current.plan_id, effective_from=day)
    else:
        raise Refusal("A value is needed here.", field="plan")
    terms = terms_for(wanted, book)
    if current:
        _carry_over(current, wanted, terms, values)
    for name in (*SIZE_FIELDS, *_OPTIONS):
        if name in values:
            setattr(wanted, name, blank_value(Conditions, name) if values[name] is None else values[name])
    for column, price in values.items():
        if column.startswith(RATE_PREFIX):
            wanted.rates.pop(column.removeprefix(RATE_PREFIX), None)
            if price is not None:
                wanted.rates[column.removeprefix(RATE_PREFIX)] = f"{price:f}"
    with entry.listing_refusal():
        _size_from_equipment(wanted, terms, values)
    if any(column in entry.refused for column in (*_EQUIPMENT_COLUMNS, *SIZE_FIELDS)):
        entry.refused += (terms.size.unit,)  # That the size is now missing is no second problem.
    return wanted


def relief_from_row(record: ContractState, values: Mapping[str, Any], terms: Terms) -> LevyRelief | None:
    unbilled = first_unbilled_month(record)
    latest = record.reliefs[-1] if record.reliefs else None
    ratio = values.get("levy_relief", latest and latest.ratio)
    if not ratio:
        if any(values.get(column) for column in RELIEF_COLUMNS):
            raise Refusal("A value is needed here.", field="levy_relief")
        return None
    share = values.get("levy_relief_share", latest and latest.share)
    share = Decimal(1) if share is None else share
    check_relief(terms, ratio, share)
    first, last = unbilled, values.get("levy_relief_to")
    if latest and (latest.ratio, latest.share) == (ratio, share):
        if values.get("levy_relief_from") in (None, latest.first_bill_month):
            last = values.get("levy_relief_to", latest.last_bill_month)
        # Reopening relief that has run out must not reach back over the months billed without it.
        if last == latest.last_bill_month or (latest.last_bill_month or unbilled) >= unbilled:
            first = latest.first_bill_month
    return LevyRelief(
        ratio=ratio,
        share=share,
        first_bill_month=values.get("levy_relief_from") or first,
        last_bill_month=last,
    )


def _carry_over(current: Conditions, wanted: Conditions, terms: Terms, values: Mapping[str, Any]) -> None:
    """Copy the stored values that still mean something, since the plan or an option may have changed."""
    neutral = bool(terms.carbon_neutral and values.get("carbon_neutral", current.carbon_neutral))
    applies = {
        terms.size.unit: terms.size.basis != "demand",
        "reserve": terms.is_reserve,
        "procurement_exempt": terms.procurement is not None,
        "carbon_neutral": neutral,
        "certificate": neutral,
        "certificate_origin": neutral,
    }
    for name in filter(applies.get, applies):
        setattr(wanted, name, getattr(current, name))
    wanted.rates = {
        name: price
        for name, price in current.rates.items()
        if name in terms.rate_names or (neutral and name == CARBON_NEUTRAL_RATE)
    }


def _size_from_equipment(wanted: Conditions, terms: Terms, values: Mapping[str, Any]) -> None:
    size = work_out_size(terms, **{column: values.get(column) for column in _EQUIPMENT_COLUMNS})
    if size is None:
        return
    unit = terms.size.unit
    if values.get(unit) not in (None, size):
        raise Refusal("The main breaker or connected load gives {size} instead.", field=unit, size=size)
    setattr(wanted, unit, size)
