"""Payments from a file: the bank's debit results, a bank statement, or a list.

`results`, `bank_tables`, `zengin_statements` and `listed` read them. A statement becomes `deposits`, which
`statements` sets beside the stored transfers, as `recorded` sets a list beside the ledger. `importer` saves.
"""

from billing.receivables.importing.importer import ImportSummary, import_payments

__all__ = ["ImportSummary", "import_payments"]
