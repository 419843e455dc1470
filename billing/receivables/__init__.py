"""What is owed and paid, and the nanaco points that follow.

`payments` appends an entry to the customer's ledger. `allocation` replays the ledger to say which money
pays which invoice, and `settlement` stores the outcome, with its `interest` and `points`.
"""
