"""What is owed and paid, and the nanaco points that follow."""
