"""Pages for payments, the ledger, direct debit and points."""
