"""The ledger and receivables, direct debits, and nanaco points."""

from billing.receivables.models.debits import Consignor, Debit, DebitRequest, PaymentImport, debit_awaited
from billing.receivables.models.ledger import LedgerEntry, Receivable
from billing.receivables.models.points import PointsBatch, PointsEntry
from billing.receivables.models.transfers import HoldingEntry, LearnedName, Remittance

__all__ = [
    "Consignor",
    "Debit",
    "DebitRequest",
    "HoldingEntry",
    "LearnedName",
    "LedgerEntry",
    "PaymentImport",
    "PointsBatch",
    "PointsEntry",
    "Receivable",
    "Remittance",
    "debit_awaited",
]
