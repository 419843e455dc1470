"""Snapshots of invoices, holds and customers' money, and the differences between two of them.

Pages preview a step by taking it between two snapshots, and rolling it back.
"""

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

    # Left out of the repr, which previews fingerprint: a new invoice's number may differ by confirmation.
    number: str = field(repr=False)
    start: date
    end: date
    kwh: int
    amount: int


@dataclass(frozen=True)
class Money:
    """What a customer owes and holds.

    `owed` is by contract and bill month, which a replacement invoice shares with its original. A balance
    from another system has no true month, so a third item gives its reference.
    """

    owed: dict[tuple[str, date, str], int] = field(default_factory=dict)
    credit: int = 0
    unbilled_one_offs: int = 0
    points: int = 0


@dataclass(frozen=True)
class Snapshot:
    """The live invoices and holds on some supply points, and their customers' money, at one moment."""

    invoices: dict[ContractMonth, InvoiceFigures]
    holds: dict[ContractMonth, str]
    money: dict[str, Money]


@dataclass(frozen=True)
class InvoiceChange:
    """A bill month whose invoice changed. Without `new` it was voided; without `old`, first billed."""

    contract: str
    bill_month: date
    old: InvoiceFigures | None
    new: InvoiceFigures | None


@dataclass(frozen=True)
class Effects:
    """The invoices that a step changed, the holds that it added and the money that it moved."""

    invoices: list[InvoiceChange]
    holds: list[tuple[ContractMonth, str]]
    # Each customer whose money changes, before and after.
    money: list[tuple[str, Money, Money]]


def snapshot_around(contract: Contract, *, also: str | None = None) -> Snapshot:
    """Lock and snapshot the supply points of a contract and its reserves.

    `also` is the ID of one more customer to include, such as the next occupant.
    """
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
    places = unpaid.values_list("invoice__contract__code", "invoice__bill_month", "invoice__reference")
    owed = places.annotate(Sum("outstanding"))
    one_offs = OneOffCharge.objects.filter(contract__customer=customer_id, invoice=None)
    granted = points.granted().filter(invoice__customer=customer_id)
    return Money(
        owed={(code, month, reference): amount for code, month, reference, amount in sorted(owed)},
        credit=credit_of(customer_id),
        unbilled_one_offs=one_offs.aggregate(sum=Sum("amount", default=0))["sum"],
        points=granted.aggregate(sum=Sum("points", default=0))["sum"],
    )
