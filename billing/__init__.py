"""What a customer owes, in the order the data flows."""
