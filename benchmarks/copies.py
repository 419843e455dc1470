"""Giving every sample contract the history of one of the first few, by copying rows inside the database.

The copies have their own ids, numbers and references, and lie in the order of their months, as real rows
would. Their stored headers still name the original's customer.
"""

from django.core.management.color import no_style
from django.db import connection
from django.db.backends.utils import CursorWrapper
from django.db.models import Model
from tqdm import tqdm

from billing.invoicing.models import Invoice, InvoiceCounter
from billing.metering.models import PeriodTotal, UsageMonth
from billing.receivables.models import Debit, LedgerEntry, PointsEntry, Receivable
from billing.statements.models import Statement

# A multiple of the reading days, of the mix of plans and of the mix of ways to pay.
ORIGINALS = 140
COPIED = [UsageMonth, PeriodTotal, Invoice, Receivable, Statement, PointsEntry, Debit, LedgerEntry]
# In these, `o` is the original row, `k` counts its copies from 0, and `owner` is the copy's contract.
OWN_VALUES: dict[tuple[type[Model], str], str] = {
    (Invoice, "number"): "substr(o.number, 1, 7) || substr(CAST(1000000 + row_number() "
    "OVER (PARTITION BY o.bill_month ORDER BY k, o.id) AS text), 2)",
    (PointsEntry, "nanaco"): "owner.nanaco",
    (Debit, "customer_number"): "owner.mandate_number",
    (LedgerEntry, "reference"): "CASE WHEN o.reference = '' THEN '' ELSE o.reference || ':' || k END",
}


def copy_originals(contracts: int) -> None:
    """Replace the originals' rows with rows for all. A contract, its point and its customer share an id."""
    copies = -(-contracts // ORIGINALS)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # Checking every foreign key would take longer than the copying.
            cursor.execute("SET LOCAL session_replication_role = replica")
        numbers = ", ".join(f"({k})" for k in range(copies))
        cursor.execute(f"CREATE TEMPORARY TABLE copies AS WITH n (k) AS (VALUES {numbers}) SELECT k FROM n")
        for model in COPIED:
            table = model._meta.db_table
            cursor.execute(f"CREATE TEMPORARY TABLE original_{table} AS SELECT * FROM {table}")
            cursor.execute(f"DELETE FROM {table}")
        cursor.execute("ANALYZE")
        for model in tqdm(COPIED, "Tables", leave=False, disable=None):
            _copy(cursor, model, copies)
        for statement in connection.ops.sequence_reset_sql(no_style(), COPIED):
            cursor.execute(statement)
    InvoiceCounter.objects.update(last=contracts)


def _copy(cursor: CursorWrapper, model: type[Model], copies: int) -> None:
    def spread(column: str) -> str:
        """A copy's id. Each run of the originals' rows is followed by its copies."""
        return f"o.{column} + (o.{column} - 1) / {ORIGINALS} * {ORIGINALS * (copies - 1)} + {shift}"

    shift, values = f"k * {ORIGINALS}", {}
    for field in model._meta.concrete_fields:
        column = connection.ops.quote_name(str(field.column))
        if field.name in ("supply_point", "contract", "customer"):
            values[column] = f"o.{column} + {shift}"
        elif field.primary_key or field.related_model in COPIED:
            values[column] = spread(column)
        else:
            values[column] = OWN_VALUES.get((model, field.name), f"o.{column}")
    table, owner = model._meta.db_table, values.get('"contract_id"') or values.get('"supply_point_id"')
    invoice = "" if owner else "JOIN original_invoicing_invoice i ON i.id = o.invoice_id"
    cursor.execute(
        f"INSERT INTO {table} ({', '.join(values)}) SELECT {', '.join(values.values())} "
        f"FROM original_{table} o CROSS JOIN copies {invoice} "
        f"JOIN contracts_contract owner ON owner.id = {owner or f'i.contract_id + {shift}'} ORDER BY 1"
    )
