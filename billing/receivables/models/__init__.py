from billing.receivables.models.ledger import LedgerEntry, Receivable
from billing.receivables.models.points import PointsBatch, PointsEntry

__all__ = ["LedgerEntry", "PointsBatch", "PointsEntry", "Receivable"]
