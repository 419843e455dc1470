"""What every layer shares: refusals, months, parsing, formatting, bulk queries and background work."""
