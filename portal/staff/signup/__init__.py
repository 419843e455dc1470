"""Applications for supply."""
