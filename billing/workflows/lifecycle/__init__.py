"""The steps of a contract's life.

Each locks the contract and adds to its history. A step that alters billed days has their invoices
rechecked. Only `late_moves` and `billed_readings` go on to void and correct those invoices.
"""
