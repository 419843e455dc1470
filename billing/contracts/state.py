"""Contracts with their dated rows, held in memory so that rules can judge a change before it is saved."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Count, Max, Q

from billing.contracts import locking
from billing.contracts.models import (
    Conditions,
    Contract,
    Customer,
    EligibilityException,
    HeldOption,
    LevyRelief,
    SupplyPoint,
)
from common.db import filter_in_batches
from common.errors import Refusal
from tariffs.book import TariffBook
from tariffs.terms import Terms


@dataclass(frozen=True, slots=True)
class Billed:
    """How far a contract with invoices is billed.

    If all its invoices are cancelled, `until` is its start and `last_month` is None.
    """

    until: date
    last_month: date | None


@dataclass(slots=True, eq=False)
class ContractState:
    """A contract with its conditions, reliefs, options, waived rules and how far it is billed.

    `conditions` and `reliefs` are earliest first. `billed` is None until Meisai has billed it, though an
    opening balance makes `has_invoices` true.
    """

    contract: Contract
    conditions: list[Conditions] = field(default_factory=list)
    reliefs: list[LevyRelief] = field(default_factory=list)
    excepted: tuple[str, ...] = ()
    billed: Billed | None = None
    has_invoices: bool = False
    options: list[HeldOption] = field(default_factory=list)

    @property
    def end(self) -> date:
        return self.contract.end or date.max

    def conditions_on(self, day: date) -> Conditions:
        """The conditions in force on that day, or the first ones for a day before the start."""
        return next(
            (row for row in reversed(self.conditions) if row.effective_from <= day), self.conditions[0]
        )

    def is_billed(self, day: date) -> bool:
        return self.billed is not None and day < self.billed.until

    def has_billed_entry(self, day: date) -> bool:
        """Whether a row of conditions begins on that day, and the day is billed.

        New conditions from such a day correct that row, and do not count as a change.
        """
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
class ContractSet:
    """The customers, supply points and contracts loaded for one change, each by its code or number."""

    customers: dict[str, Customer]
    points: dict[str, SupplyPoint]
    states: dict[str, ContractState]


def terms_for(conditions: Conditions, book: TariffBook) -> Terms:
    """The plan's terms on the day when the conditions begin, or its first terms if that is earlier."""
    earliest = [version.effective_from for version in book.versions(conditions.plan_id)[:1]]
    return book.version_on(conditions.plan_id, max([conditions.effective_from, *earliest])).terms


def follows_demand(conditions: Conditions, book: TariffBook) -> bool:
    """Whether contract power follows demand: no size is agreed, on a plan whose contracts have one."""
    is_unsized = conditions.amperes is None and conditions.kva is None and conditions.kw is None
    return is_unsized and any(version.terms.size for version in book.versions(conditions.plan_id))


def load_contract_set(
    *, contracts: Iterable[str], customers: Iterable[str], points: Iterable[str]
) -> ContractSet:
    """Lock and load these contracts, customers and points, with every contract of the customers involved.

    Call it in a transaction: the points, contracts and customers stay locked until that ends. A step that
    touches several customers or points names them all in its first call, to keep the lock order.
    """
    stored = Contract.objects.all()
    locking.lock_tariffs()
    numbers = {
        *points,
        *filter_in_batches(stored.values_list("supply_point__number", flat=True), "code", contracts),
    }
    locked = locking.lock_points(numbers | _points_of_relatives(numbers))
    point_ids = [pk for number, pk in locked.items() if number in numbers]
    owner_ids = {
        *filter_in_batches(Customer.objects.values_list("pk", flat=True), "code", customers),
        *filter_in_batches(stored.values_list("customer", flat=True), "supply_point", point_ids),
    }
    locking.lock_contract_rows(filter_in_batches(stored.values_list("pk", flat=True), "customer", owner_ids))
    locking.lock_customers(owner_ids)
    owners = {
        customer.pk: customer for customer in filter_in_batches(Customer.objects.all(), "pk", owner_ids)
    }
    theirs = stored.select_related("supply_point")
    states = {
        contract.pk: ContractState(contract) for contract in filter_in_batches(theirs, "customer", owners)
    }
    for state in states.values():
        contract = state.contract
        contract.customer = owners[contract.customer_id]
        if contract.main_contract_id in states:
            contract.main_contract = states[contract.main_contract_id].contract
    _add_dated_rows(states)
    return ContractSet(
        customers={customer.code: customer for customer in owners.values()},
        points={
            point.number: point for point in filter_in_batches(SupplyPoint.objects.all(), "pk", point_ids)
        },
        states={state.contract.code: state for state in states.values()},
    )


@transaction.atomic
def locked_state(contract: Contract) -> ContractState:
    """Load a contract's state, and lock it until any surrounding transaction ends."""
    # An edit in hand may name another point or main contract, which must be locked in the same go.
    codes = [contract.code, *([contract.main_contract.code] if contract.main_contract else [])]
    contract_set = load_contract_set(contracts=codes, customers=[], points=[contract.supply_point.number])
    return contract_set.states[contract.code]


def _points_of_relatives(numbers: set[str]) -> set[str]:
    """The supply points of the main contracts and reserves linked to contracts on these points."""
    own, mains = "supply_point__number", "main_contract__supply_point__number"
    pairs = Contract.objects.exclude(main_contract=None).values_list(own, mains)
    return {
        number for side in (own, mains) for pair in filter_in_batches(pairs, side, numbers) for number in pair
    }


def _add_dated_rows(states: dict[int, ContractState]) -> None:
    for conditions in filter_in_batches(Conditions.objects.all(), "contract", states):
        states[conditions.contract_id].conditions.append(conditions)
    for relief in filter_in_batches(LevyRelief.objects.all(), "contract", states):
        states[relief.contract_id].reliefs.append(relief)
    for option in filter_in_batches(HeldOption.objects.all(), "contract", states):
        states[option.contract_id].options.append(option)
    lasting = EligibilityException.objects.filter(change_day=None)
    for pk, rule in filter_in_batches(lasting.values_list("contract", "rule"), "contract", states):
        states[pk].excepted += (rule,)
    live = Q(invoices__status="issued", invoices__kind="period")
    invoiced = (
        Contract.objects.filter(invoices__isnull=False)
        .values("pk")
        .annotate(
            until=Max("invoices__end", filter=live),
            month=Max("invoices__bill_month", filter=live),
            priced=Count("invoices", filter=Q(invoices__kind__in=["period", "one_offs"])),
        )
    )
    for row in filter_in_batches(invoiced, "pk", states):
        state = states[row["pk"]]
        state.has_invoices = True
        if row["priced"]:
            state.billed = Billed(row["until"] or state.contract.start, row["month"])
