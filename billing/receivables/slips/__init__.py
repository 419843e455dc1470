"""Convenience-store slips: issuing them, their barcode, and what the agent's results mean."""
