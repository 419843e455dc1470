"""Everything stored that bears on some contracts' bills, read in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, TypeVar

from django.db.models import Exists, F, OuterRef, Q

from billing.contracts.models import Conditions, Contract, EquipmentChange, HeldOption, LevyRelief
from billing.contracts.options import methods_of
from billing.contracts.state import follows_demand
from billing.invoicing.calendars import ReadingCalendar, reading_edges
from billing.invoicing.models import Invoice, OneOffCharge
from billing.metering.models import PeriodTotal, ReadingDate, UsageAgreement
from billing.metering.store import Series, load_series
from common.db import among
from common.months import add_months
from tariffs.book import TariffBook

DEMAND_MONTHS = 11
Row = TypeVar("Row")


class Tenancy(NamedTuple):
    """Who had a supply point, and when: any contract on it except a reserve."""

    supply_point_id: int
    customer_id: int
    start: date
    end: date | None
    start_kind: str


@dataclass(slots=True)
class BillingInputs:
    """Everything stored that bears on one contract's bills. `load_inputs` reads it."""

    contract: Contract
    conditions: list[Conditions]
    reliefs: list[LevyRelief]
    equipment_changes: list[EquipmentChange]
    unbilled_one_offs: list[OneOffCharge]
    tenancies: list[Tenancy]
    totals: list[PeriodTotal]
    # The live agreements of every contract on the supply point.
    agreements: list[UsageAgreement]
    # The start and end, and the total, of the live invoices by bill month.
    billed: dict[date, tuple[date, date]]
    billed_totals: dict[date, int]
    calendar: ReadingCalendar
    series: Series
    options: list[HeldOption]
    # How a bill issued now is paid and sent.
    methods: tuple[str, ...]


def load_inputs(
    contracts: Sequence[Contract],
    first_month: date,
    last_month: date,
    *,
    read_on: date | None = None,
    book: TariffBook | None = None,
) -> list[BillingInputs]:
    """Read what is needed to price each contract for the bill months `first_month` through `last_month`.

    With `read_on`, the calendars have their nearest reading on that day, whatever the invoices say.
    Passing the caller's `book` can save a query.
    """
    ids = [contract.pk for contract in contracts]
    points = {contract.supply_point_id for contract in contracts}
    recent, latest = add_months(first_month, -3), add_months(last_month, 3)
    earliest, book = add_months(recent, -DEMAND_MONTHS), book or TariffBook()

    dated = Conditions.objects.filter(contract__in=ids).annotate(
        delivery=F("contract__customer__delivery"),
        has_options=Exists(HeldOption.objects.filter(contract=OuterRef("contract"))),
    )
    conditions = _grouped(dated, lambda row: row.contract_id)
    # Only a contract whose power follows demand needs the meter's records of the year before.
    on_demand = {
        each.supply_point_id
        for each in contracts
        if any(follows_demand(row, book) for row in conditions[each.pk])
    }
    deliveries = {row.contract_id: row.delivery for row in dated}
    # With no ids, this makes no query.
    held = HeldOption.objects.filter(contract__in={row.contract_id for row in dated if row.has_options})
    options = _grouped(held, lambda row: row.contract_id)
    reliefs = _grouped(LevyRelief.objects.filter(contract__in=ids), lambda row: row.contract_id)
    equipment = _grouped(EquipmentChange.objects.filter(contract__in=ids), lambda row: row.contract_id)
    one_offs = _grouped(
        OneOffCharge.objects.filter(contract__in=ids, invoice=None), lambda row: row.contract_id
    )
    on_points = Contract.objects.filter(supply_point__in=points, main_contract=None).order_by("start")
    tenancies = _grouped(map(Tenancy._make, on_points.values_list(*Tenancy._fields)), lambda row: row[0])
    totals = _grouped(
        PeriodTotal.objects.filter(
            among("supply_point", points), _since("end", recent, on_demand), start__lt=latest
        ),
        lambda row: row.supply_point_id,
    )
    agreed = UsageAgreement.objects.filter(
        contract__supply_point__in=points, status=UsageAgreement.Status.LIVE, end__gt=earliest
    )
    agreements = _grouped(agreed.annotate(point=F("contract__supply_point")), lambda row: row.point)
    dates = ReadingDate.objects.filter(
        among("supply_point", points), _since("day", recent, on_demand), day__lte=latest
    )
    reading_dates = _grouped(dates.values_list("supply_point", "day"), lambda row: row[0])
    live = Invoice.objects.live().filter(among("contract", ids), bill_month__range=(earliest, latest))
    invoices = _grouped(
        live.values_list("contract", "bill_month", "start", "end", "total"), lambda row: row[0]
    )

    inputs = []
    for contract in contracts:
        point = contract.supply_point_id
        billed = {month: (start, end) for _, month, start, end, _ in invoices[contract.pk]}
        calendar = ReadingCalendar(
            contract,
            reading_dates=[day for _, day in reading_dates[point]],
            total_edges=_reading_edges(contract, totals[point], tenancies[point]),
            billed=billed,
        )
        inputs.append(
            BillingInputs(
                contract=contract,
                conditions=list(conditions[contract.pk]),
                reliefs=reliefs[contract.pk],
                equipment_changes=equipment[contract.pk],
                unbilled_one_offs=one_offs[contract.pk],
                tenancies=tenancies[point],
                totals=totals[point],
                agreements=list(agreements[point]),
                billed=billed,
                billed_totals={month: total for _, month, _, _, total in invoices[contract.pk]},
                calendar=calendar.read_on(read_on) if read_on else calendar,
                series=Series(first_month, first_month),
                options=options[contract.pk],
                methods=methods_of(contract, deliveries.get(contract.pk, "")),
            )
        )
    for by_demand, group in _grouped(inputs, lambda each: each.contract.supply_point_id in on_demand).items():
        _attach_half_hours(group, first_month, last_month, DEMAND_MONTHS if by_demand else 0)
    return inputs


def _reading_edges(contract: Contract, totals: list[PeriodTotal], tenancies: list[Tenancy]) -> set[date]:
    moves = {day for tenancy in tenancies for day in (tenancy.start, tenancy.end)}
    edges = {day for total in totals for day in (total.start, total.end)}
    return reading_edges(contract, edges, moves)


def _attach_half_hours(
    inputs: list[BillingInputs], first_month: date, last_month: date, lookback: int
) -> None:
    """Load the months' half-hours, and the daily extremes of `lookback` months before them."""

    def opening(month: date) -> date:
        return min(each.calendar.metering_period(month).start for each in inputs)

    series = load_series(
        supply_point_ids={each.contract.supply_point_id for each in inputs},
        start=opening(first_month),
        end=max(each.calendar.metering_period(last_month).end for each in inputs),
        extremes_from=opening(add_months(first_month, -lookback)) if lookback else None,
    )
    for each in inputs:
        each.series = series[each.contract.supply_point_id]


def _since(field: str, recent: date, on_demand: set[int]) -> Q:
    """Rows dated from `recent` on or, for the supply points `on_demand`, from DEMAND_MONTHS earlier."""
    earliest = add_months(recent, -DEMAND_MONTHS)
    return Q(**{f"{field}__gte": recent}) | Q(among("supply_point", on_demand), **{f"{field}__gte": earliest})


def _grouped(rows: Iterable[Row], key: Callable[[Row], int]) -> defaultdict[int, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
