"""Payments from a file: the bank's debit results, or a list in CSV, TSV or xlsx."""

from billing.receivables.importing.importer import ImportSummary, import_payments

__all__ = ["ImportSummary", "import_payments"]
