"""Direct debit: requests to the bank, mandates and failures."""
