"""Payments from a file: the bank's debit results, a bank statement, or a list.

`results`, `bank_tables` and `listed` read those three. A statement becomes `deposits`, which `matching`
takes to invoices. `recorded` sets a table's payments and cancellations beside the ledger. `importer` saves.
"""

from billing.receivables.importing.importer import ImportSummary, import_payments

__all__ = ["ImportSummary", "import_payments"]
