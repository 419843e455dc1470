"""What a step does to the invoices of a supply point and to its customers' money, found by comparing."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from django.db.models import Q, Sum

from billing.contracts.models import Contract, Customer
from billing.contracts.state import load_contract_set
from billing.invoicing.models import Hold, Invoice, OneOffCharge
from billing.receivables import points
from billing.receivables.ledger import credit_of
from billing.receivables.models import Receivable

# A contract's code and a bill month.
ContractMonth = tuple[str, date]


@dataclass(frozen=True)
class InvoiceFigures:
    """A live invoice's figures."""

    # Others take numbers meanwhile, so a new invoice's is no part of what a clerk agrees to.
    number: str = field(repr=False)
    start: date
    end: date
    kwh: int
    amount: int


@dataclass(frozen=True)
class Money:
    """A customer's. `owed` is by contract and month, which a replacement shares with its original."""

    owed: dict[ContractMonth, int] = field(default_factory=dict)
    credit: int = 0
    unbilled_one_offs: int = 0
    points: int = 0


@dataclass(frozen=True)
class Snapshot:
    invoices: dict[ContractMonth, InvoiceFigures]
    holds: dict[ContractMonth, str]
    money: dict[str, Money]


@dataclass(frozen=True)
class InvoiceChange:
    """Without `new` the invoice is voided, and without `old` the month is billed for the first time."""

    contract: str
    bill_month: date
    old: InvoiceFigures | None
    new: InvoiceFigures | None


@dataclass(frozen=True)
class Effects:
    invoices: list[InvoiceChange]
    holds: list[tuple[ContractMonth, str]]
    # Each customer whose money changes, before and after.
    money: list[tuple[str, Money, Money]]


def snapshot_around(contract: Contract, *, also: str | None = None) -> Snapshot:
    """Lock and read the points of a contract and its reserves. `also` is the ID of a customer to come."""
    customers = [also] if also else []
    load_contract_set(contracts=[contract.code], customers=customers, points=[])
    points = [contract.supply_point_id, *contract.reserves.values_list("supply_point", flat=True)]
    return snapshot_of(points, customers)


def snapshot_of(point_ids: Collection[int], customer_codes: Collection[str] = ()) -> Snapshot:
    """The invoices and holds of every contract on these supply points, and the money of their customers."""
    contracts = Contract.objects.filter(supply_point__in=point_ids)
    live = Invoice.objects.live().filter(contract__in=contracts)
    figures = ("number", "start", "end", "kwh", "amount_due")
    holds = Hold.objects.filter(contract__in=contracts).select_related("contract")
    customers = Customer.objects.filter(
        Q(pk__in=contracts.values("customer")) | Q(code__in=customer_codes)
    ).order_by("pk")
    return Snapshot(
        invoices={
            (code, month): InvoiceFigures(*rest)
            for code, month, *rest in live.values_list("contract__code", "bill_month", *figures)
        },
        holds={(hold.contract.code, hold.bill_month): hold.message for hold in holds},
        money={str(customer): money_of(customer.pk) for customer in customers},
    )


def effects_between(before: Snapshot, after: Snapshot) -> Effects:
    invoices = []
    for key in sorted({*before.invoices, *after.invoices}):
        old, new = before.invoices.get(key), after.invoices.get(key)
        if (old and old.number) != (new and new.number):
            invoices.append(InvoiceChange(*key, old, new))
    money = [(name, before.money.get(name, Money()), now) for name, now in after.money.items()]
    return Effects(
        invoices=invoices,
        holds=sorted(after.holds.items() - before.holds.items()),
        money=[(name, old, new) for name, old, new in money if old != new],
    )


def money_of(customer_id: int) -> Money:
    unpaid = Receivable.objects.unpaid().filter(invoice__customer=customer_id)
    owed = unpaid.values_list("invoice__contract__code", "invoice__bill_month").annotate(Sum("outstanding"))
    one_offs = OneOffCharge.objects.filter(contract__customer=customer_id, invoice=None)
    granted = points.granted().filter(invoice__customer=customer_id)
    return Money(
        owed={(code, month): amount for code, month, amount in sorted(owed)},
        credit=credit_of(customer_id),
        unbilled_one_offs=one_offs.aggregate(sum=Sum("amount", default=0))["sum"],
        points=granted.aggregate(sum=Sum("points", default=0))["sum"],
    )
