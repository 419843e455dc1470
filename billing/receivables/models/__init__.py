"""The ledger and receivables, direct debits, and nanaco points."""

from billing.receivables.models.debits import Consignor, Debit, DebitRequest, PaymentImport, debit_awaited
from billing.receivables.models.ledger import LedgerEntry, Receivable
from billing.receivables.models.points import PointsBatch, PointsEntry

__all__ = [
    "Consignor",
    "Debit",
    "DebitRequest",
    "LedgerEntry",
    "PaymentImport",
    "PointsBatch",
    "PointsEntry",
    "Receivable",
    "debit_awaited",
]
