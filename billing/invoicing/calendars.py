"""Contracts' reading calendars over their whole life, without the usage that a bill needs."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet

from billing.contracts.batches import matching
from billing.contracts.models import Contract
from billing.invoicing.models import Invoice
from billing.invoicing.periods import ReadingCalendar, reading_edges
from billing.metering.models import PeriodTotal, ReadingDate


def calendar_of(contract: Contract) -> ReadingCalendar:
    return calendars_of([contract])[contract.pk]


def calendars_of(contracts: Sequence[Contract]) -> dict[int, ReadingCalendar]:
    points = {contract.supply_point_id for contract in contracts}
    dates = _days_by_point(ReadingDate.objects.all(), points, "day")
    edges = _days_by_point(PeriodTotal.objects.all(), points, "start", "end")
    moves = _days_by_point(Contract.objects.filter(main_contract=None), points, "start", "end")
    billed = defaultdict[int, dict[date, tuple[date, date]]](dict)
    live = Invoice.objects.live().values_list("contract", "bill_month", "start", "end")
    for pk, month, start, end in matching(live, "contract", [contract.pk for contract in contracts]):
        billed[pk][month] = start, end
    return {
        contract.pk: ReadingCalendar(
            contract,
            reading_dates=dates[contract.supply_point_id],
            total_edges=reading_edges(
                contract, edges[contract.supply_point_id], moves[contract.supply_point_id]
            ),
            billed=billed[contract.pk],
        )
        for contract in contracts
    }


def _days_by_point(rows: QuerySet[Any], points: set[int], *fields: str) -> dict[int, set[date]]:
    found = defaultdict[int, set[date]](set)
    for point, *days in matching(rows.values_list("supply_point", *fields), "supply_point", points):
        found[point].update(days)
    return found
