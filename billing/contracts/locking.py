"""The one order in which to lock what a bill rests on.

1. Tariffs (indices and published plans): shared by those who price, exclusive to change them.
2. Supply points, by number. They stand for their usage, totals and reading dates too.
3. Contracts, by id, with their dated rows, invoices, holds and flags.
4. Customers, by id, with their ledger and late interest.
5. Invoice numbers.

A transaction may leave steps out, but never goes back to an earlier one, so it asks for all its rows of
a step at once. Whoever prices locks first and reads afterwards. Whoever changes an input locks first and
looks for the invoices to recheck afterwards. Each therefore sees all that the other did.

Rows are locked FOR NO KEY UPDATE. FOR UPDATE would also stop every insert that refers to the row, and
those come out of order: a payment holds the customer and then adds interest to the contract.
On SQLite none of this does anything, as a transaction there has the whole database to itself.
"""

from collections.abc import Collection, Iterable

from django.db import connection, transaction

from billing.contracts.models import Contract, Customer, SupplyPoint
from common.db import filter_in_batches

# Keys of PostgreSQL's advisory locks.
_MEISAI, _TARIFFS, _NUMBERS, _STATEMENTS = 0x4D454953, 1, 2, 3


def lock_tariffs(*, to_change: bool = False) -> None:
    """Take the shared lock on indices and plans. `to_change` waits until nobody is pricing."""
    _advisory_lock(_TARIFFS, shared=not to_change)


def lock_points(numbers: Iterable[str]) -> dict[str, int]:
    """Lock the supply points that exist, and return their ids by number."""
    points = SupplyPoint.objects.select_for_update(no_key=True).order_by("number")
    return dict(filter_in_batches(points.values_list("number", "pk"), "number", sorted(numbers)))


def lock_contract_rows(ids: Iterable[int]) -> None:
    """Lock only the contracts' rows, which is enough to change a field that no price depends on."""
    contracts = Contract.objects.select_for_update(no_key=True).order_by("pk")
    list(filter_in_batches(contracts.values_list("pk"), "pk", sorted(ids)))


def lock_customers(ids: Iterable[int]) -> None:
    customers = Customer.objects.select_for_update(no_key=True).order_by("pk")
    list(filter_in_batches(customers.values_list("pk"), "pk", sorted(ids)))


def lock_invoice_numbers() -> None:
    """Lock the numbering of all bill months, since a correction may number several in any order."""
    _advisory_lock(_NUMBERS, shared=False)


def lock_bank_statements() -> None:
    """Wait until nobody else is saving a bank statement. It comes before all the steps."""
    _advisory_lock(_STATEMENTS, shared=False)


def lock_contracts(ids: Collection[int]) -> list[Contract]:
    """Lock everything that these contracts' bills rest on (steps 1 to 4), and return them reloaded."""
    lock_tariffs()
    query = Contract.objects.filter(pk__in=ids).order_by("pk")
    while True:
        with transaction.atomic():
            points = lock_points(query.values_list("supply_point__number", flat=True))
            lock_contract_rows(ids)
            contracts = list(query.select_related("customer", "supply_point", "main_contract"))
            if all(contract.supply_point.number in points for contract in contracts):
                lock_customers({contract.customer_id for contract in contracts})
                return contracts
            # One was moved to another point while we waited. Let go, and start again.
            transaction.set_rollback(True)


def lock_supply_point(point: SupplyPoint) -> list[Contract]:
    """Lock a supply point, even an empty one, and call `lock_contracts` for every contract on it."""
    lock_tariffs()
    lock_points([point.number])
    return lock_contracts(list(point.contracts.values_list("pk", flat=True)))


def _advisory_lock(key: int, *, shared: bool) -> None:
    if connection.vendor == "postgresql":
        function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s, %s)", [_MEISAI, key])
