"""Bill runs, holds and invoices."""
