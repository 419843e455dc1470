"""Moving in from another system: opening balances, missing peaks, and totals to tick."""
