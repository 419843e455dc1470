"""The steps of a contract's life.

Each takes the contract's lock and adds to the history. One that alters billed days has their invoices
rechecked. Only `late_moves` and `billed_readings` go on to void and correct them.
"""
