"""What a customer can learn from their bills and usage. Nothing here writes."""
