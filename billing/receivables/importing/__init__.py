"""Payments from a file: the bank's debit results, or a list in CSV, TSV or xlsx."""

from billing.receivables.importing.importer import ImportSummary, import_payments
from billing.receivables.importing.listed import TEMPLATE_CSV

__all__ = ["TEMPLATE_CSV", "ImportSummary", "import_payments"]
