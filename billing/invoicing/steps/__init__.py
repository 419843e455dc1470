"""The steps of a contract's life.

Each takes the contract's lock, refuses whatever would rewrite billed days, and adds to the history.
"""
