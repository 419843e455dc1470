"""The API's contracts and their half-hourly usage."""

from datetime import date, timedelta
from functools import partial
from typing import Any, Literal

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from ninja import Path, Query, Router
from pydantic import BaseModel, Field

from billing.contracts.models import Conditions, Contract
from billing.contracts.options import held_spans
from billing.contracts.state import ContractState
from billing.metering.slots import format_kwh
from billing.metering.store import MISSING, load_series
from common.errors import Refusal
from common.formats import masked
from portal.api.access import ApiRequest, Bearer, visible_contracts
from portal.api.fields import Code, Day, Exact, Parameters, SupplyPointNumber
from portal.api.models import Scope
from portal.api.paging import Page, Paging, filter_given, page_of
from tariffs.book import TariffBook
from tariffs.terms.calendar import SLOTS_A_DAY

router = Router(tags=["Contracts"], auth=Bearer(Scope.CONTRACTS))

MOST_DAYS = 366


class ContractFilters(Paging):
    customer_id: Code | None = None
    supply_point: SupplyPointNumber | None = None


class DayRange(Parameters):
    start: Day = Field(description="The first day.", examples=["2026-01-10"])
    end: Day = Field(
        description=f"The day after the last, up to {MOST_DAYS} days on.", examples=["2026-02-10"]
    )


class ContractConditions(BaseModel):
    effective_from: date = Field(description="In force until the next entry's.")
    plan: str = Field(examples=["nanaco-eco-b"])
    amperes: int | None = Field(examples=[30])
    kva: int | None = Field(examples=[None])
    kw: Exact | None = Field(examples=[None])
    rates: dict[str, Exact] = Field(description="Agreed prices in yen, by name.", examples=[{}])
    power_factor: int | None = Field(description="In percent, where the plan fixes it.", examples=[None])
    reserve: Literal["line", "source"] | None = Field(examples=[None])
    procurement_exempt: bool
    carbon_neutral: bool


class ContractOption(BaseModel):
    code: str = Field(description="A key of the plan's `options`.", examples=["two_years"])
    start: date
    end: date | None = Field(description="The first day that it is not held.", examples=[None])


class ContractDetail(BaseModel):
    contract_id: str = Field(examples=["CT1"])
    customer_id: str = Field(examples=["CU1"])
    customer_name: str = Field(examples=["見本 太郎"])
    supply_point: str = Field(examples=["0390000000000000000001"])
    site_address: str = Field(examples=["見本県見本市1-2-3"])
    start: date
    end: date | None = Field(description="The first day that is not supplied.", examples=[None])
    reading_day: int = Field(
        description="1 to 31. A shorter month is read on its last day. After a change, the newest day.",
        examples=[10],
    )
    main_contract_id: str | None = Field(description="Of a reserve supply.", examples=[None])
    nanaco: str | None = Field(description="Only its last digits.", examples=["**** 9012"])
    member_numbers: dict[str, str] = Field(
        description="In other points schemes, by Japanese name. Only their last digits.", examples=[{}]
    )
    debit_account: str | None = Field(description="Only its last digits.", examples=["**** 567"])
    conditions: list[ContractConditions] = Field(description="Past, present and agreed, earliest first.")
    options: list[ContractOption] = Field(
        description="Likewise. Those that follow how bills are paid or sent are not listed."
    )


class ContractPage(Page):
    items: list[ContractDetail]


class UsageDay(BaseModel):
    day: date
    kwh: list[Exact | None] = Field(
        min_length=SLOTS_A_DAY,
        max_length=SLOTS_A_DAY,
        description="From 00:00 Japan time. Null where the half-hour is missing.",
        examples=[["0.196"] * SLOTS_A_DAY],
    )
    from_hourly: bool = Field(description="Whether the values were spread from hourly ones.")


class HalfHours(BaseModel):
    contract_id: str = Field(examples=["CT1"])
    days: list[UsageDay]


@router.get("/contracts", response=ContractPage)
def list_contracts(request: ApiRequest, filters: Query[ContractFilters]) -> dict[str, Any]:
    """Contracts, ended ones included, in the order that they were made."""
    contracts = filter_given(
        _with_details(request), customer__code=filters.customer_id, supply_point__number=filters.supply_point
    )
    return page_of(contracts, filters, partial(_detail, book=TariffBook()))


# A contract ID may hold a slash, so this route must come before the contract's own.
@router.get("/contracts/{path:contract_id}/half-hours", auth=Bearer(Scope.USAGE), response=HalfHours)
def get_half_hours(request: ApiRequest, contract_id: Path[Code], days: Query[DayRange]) -> dict[str, Any]:
    """Metered usage on those days of the range that the contract was supplied. Other days are left out."""
    contract = get_object_or_404(visible_contracts(request.auth), code=contract_id)
    if days.end <= days.start:
        raise Refusal("The period must end after it starts.", field="end")
    if (days.end - days.start).days > MOST_DAYS:
        raise Refusal("A period may be at most {limit} days.", field="end", limit=MOST_DAYS)
    # The point's other days are another occupant's.
    start, end = max(days.start, contract.start), min(days.end, contract.end or days.end)
    return {"contract_id": contract.code, "days": _usage_days(contract.supply_point_id, start, end)}


@router.get("/contracts/{path:contract_id}", response=ContractDetail)
def get_contract(request: ApiRequest, contract_id: Path[Code]) -> dict[str, Any]:
    """A contract with its plan, size and agreed prices over time."""
    return _detail(get_object_or_404(_with_details(request), code=contract_id), TariffBook())


def _with_details(request: ApiRequest) -> QuerySet[Contract]:
    contracts = visible_contracts(request.auth).select_related("customer", "supply_point", "main_contract")
    return contracts.prefetch_related("conditions__plan", "options")


def _detail(contract: Contract, book: TariffBook) -> dict[str, Any]:
    state = ContractState(contract, list(contract.conditions.all()), options=list(contract.options.all()))
    return {
        "contract_id": contract.code,
        "customer_id": contract.customer.code,
        "customer_name": contract.customer.name,
        "supply_point": contract.supply_point.number,
        "site_address": contract.site_address,
        "start": contract.start,
        "end": contract.end,
        "reading_day": contract.reading_day,
        "main_contract_id": contract.main_contract.code if contract.main_contract else None,
        "nanaco": masked("nanaco", contract.nanaco) or None,
        "member_numbers": {
            name: masked("member_number", each) for name, each in contract.member_numbers.items()
        },
        "debit_account": masked("account_number", contract.passbook_number) or None,
        "conditions": [_conditions(row) for row in state.conditions],
        "options": [
            {"code": code, "start": start, "end": end} for code, _, start, end in held_spans(state, book)
        ],
    }


def _conditions(row: Conditions) -> dict[str, Any]:
    return {
        "effective_from": row.effective_from,
        "plan": row.plan.code,
        "amperes": row.amperes,
        "kva": row.kva,
        "kw": None if row.kw is None else f"{row.kw.normalize():f}",
        "rates": {name: f"{price:f}" for name, price in row.contract_terms().rates.items()},
        "power_factor": row.power_factor,
        "reserve": row.reserve or None,
        "procurement_exempt": row.procurement_exempt,
        "carbon_neutral": row.carbon_neutral,
    }


def _usage_days(point_id: int, start: date, end: date) -> list[dict[str, Any]]:
    series = load_series(supply_point_ids=[point_id], start=start, end=end)[point_id]
    rows = series.between(start, end).reshape(-1, SLOTS_A_DAY).tolist()
    return [
        {
            "day": (day := start + timedelta(days=offset)),
            "kwh": [None if watt_hours == MISSING else format_kwh(watt_hours) for watt_hours in row],
            "from_hourly": series.has_hourly(day, day + timedelta(days=1)),
        }
        for offset, row in enumerate(rows)
    ]
