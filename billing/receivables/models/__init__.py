"""The ledger and receivables, direct debits, and nanaco points."""

from billing.receivables.models.applications import DebitApplication
from billing.receivables.models.debits import Consignor, Debit, DebitRequest, PaymentImport, debit_awaited
from billing.receivables.models.ledger import LedgerEntry, Receivable
from billing.receivables.models.points import PointsBatch, PointsEntry
from billing.receivables.models.slips import CollectionAgent, ShopResult, Slip, paid_at_shop
from billing.receivables.models.transfers import (
    HoldingEntry,
    LearnedName,
    Remittance,
    TransferSettings,
    bank_fee_limit,
)

__all__ = [
    "CollectionAgent",
    "Consignor",
    "Debit",
    "DebitApplication",
    "DebitRequest",
    "HoldingEntry",
    "LearnedName",
    "LedgerEntry",
    "PaymentImport",
    "PointsBatch",
    "PointsEntry",
    "Receivable",
    "Remittance",
    "ShopResult",
    "Slip",
    "TransferSettings",
    "bank_fee_limit",
    "debit_awaited",
    "paid_at_shop",
]
