from billing.receivables.status import with_standing

__all__ = ["with_standing"]
