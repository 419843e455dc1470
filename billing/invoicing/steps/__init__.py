"""The steps of a contract's life.

Each takes the contract's lock and adds to the history. Only a correction of conditions and a late move-out
may alter billed days, and they have the invoices rechecked.
"""
