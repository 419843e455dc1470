"""Contracts with their dated rows, held in memory so that rules can judge a change before it is saved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Max, Q

from billing.contracts.batches import matching
from billing.contracts.models import (
    Conditions,
    Contract,
    Customer,
    EligibilityException,
    LevyRelief,
    SupplyPoint,
)
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.terms import Terms


@dataclass(frozen=True, slots=True)
class Billed:
    """How far an invoiced contract is billed: to its start, and no month, if all are cancelled."""

    until: date
    last_month: date | None
    last_start: date


@dataclass(slots=True, eq=False)
class Record:
    """`conditions` and `reliefs` are earliest first. `excepted` holds the eligibility rules waived."""

    contract: Contract
    conditions: list[Conditions] = field(default_factory=list)
    reliefs: list[LevyRelief] = field(default_factory=list)
    excepted: tuple[str, ...] = ()
    billed: Billed | None = None

    @property
    def end(self) -> date:
        return self.contract.end or date.max

    def conditions_on(self, day: date) -> Conditions:
        return next(
            (row for row in reversed(self.conditions) if row.effective_from <= day), self.conditions[0]
        )

    def is_billed(self, day: date) -> bool:
        return self.billed is not None and day < self.billed.until

    def has_billed_entry(self, day: date) -> bool:
        """Whether conditions begin on that billed day, so that others from it mend them and are no change."""
        return self.is_billed(day) and any(row.effective_from == day for row in self.conditions)

    def check_unbilled(self, day: date, *, field: str) -> None:
        if self.billed and self.is_billed(day):
            raise Refusal(
                "The days before {day} are billed, so a change cannot begin earlier.",
                field=field,
                day=self.billed.until,
            )

    def spans(self) -> Iterator[tuple[date, date, Conditions]]:
        """Each row of conditions with the days, end excluded, on which it is in force."""
        ends = [min(row.effective_from, self.end) for row in self.conditions[1:]]
        for row, end in zip(self.conditions, [*ends, self.end], strict=False):
            if row.effective_from < end:
                yield row.effective_from, end, row


@dataclass
class Register:
    """Part of the stored data, each by its code or number."""

    customers: dict[str, Customer]
    points: dict[str, SupplyPoint]
    records: dict[str, Record]


def terms_for(conditions: Conditions, book: TariffBook) -> Terms:
    """The terms to judge conditions by: the plan's first, if they begin before the plan does."""
    earliest = [version.effective_from for version in book.versions(conditions.plan_id)[:1]]
    return book.version_on(conditions.plan_id, max([conditions.effective_from, *earliest])).terms


def load_register(*, contracts: Iterable[str], customers: Iterable[str], points: Iterable[str]) -> Register:
    """What these name, and every contract that shares a customer or a supply point with it.

    Call it in a transaction: the contracts and supply points stay locked until that ends.
    """
    stored = Contract.objects.all()
    numbers = {*points, *matching(stored.values_list("supply_point__number", flat=True), "code", contracts)}
    locked_points = list(matching(SupplyPoint.objects.select_for_update(), "number", sorted(numbers)))
    point_ids = [point.pk for point in locked_points]
    codes = {
        *customers,
        *matching(stored.values_list("customer__code", flat=True), "supply_point", point_ids),
    }
    owners = {customer.pk: customer for customer in matching(Customer.objects.all(), "code", codes)}
    theirs = stored.select_related("supply_point").select_for_update(of=["self"])
    records = {contract.pk: Record(contract) for contract in matching(theirs, "customer", owners)}
    for record in records.values():
        contract = record.contract
        contract.customer = owners[contract.customer_id]
        if contract.main_contract_id in records:
            contract.main_contract = records[contract.main_contract_id].contract
    _add_dated_rows(records)
    return Register(
        customers={customer.code: customer for customer in owners.values()},
        points={point.number: point for point in locked_points},
        records={record.contract.code: record for record in records.values()},
    )


@transaction.atomic
def locked_record(contract: Contract) -> Record:
    """The contract as stored, locked until any surrounding transaction ends."""
    return load_register(contracts=[contract.code], customers=[], points=[]).records[contract.code]


def lock_supply_point(point: SupplyPoint) -> list[Contract]:
    """The point's contracts. Until the transaction ends, no import or bill run touches it or them."""
    SupplyPoint.objects.select_for_update().get(pk=point.pk)
    return list(point.contracts.select_for_update().order_by("pk"))


def _add_dated_rows(records: dict[int, Record]) -> None:
    for conditions in matching(Conditions.objects.all(), "contract", records):
        records[conditions.contract_id].conditions.append(conditions)
    for relief in matching(LevyRelief.objects.all(), "contract", records):
        records[relief.contract_id].reliefs.append(relief)
    standing = EligibilityException.objects.filter(change_day=None)
    for pk, rule in matching(standing.values_list("contract", "rule"), "contract", records):
        records[pk].excepted += (rule,)
    live = Q(invoices__status="issued", invoices__kind="period")
    invoiced = (
        Contract.objects.filter(invoices__isnull=False)
        .values("pk")
        .annotate(
            until=Max("invoices__end", filter=live),
            month=Max("invoices__bill_month", filter=live),
            last_start=Max("invoices__start", filter=live),
        )
    )
    for row in matching(invoiced, "pk", records):
        record = records[row["pk"]]
        start = record.contract.start
        record.billed = Billed(row["until"] or start, row["month"], row["last_start"] or start)
