"""Chasing overdue bills, from the reminder to termination or write-off."""
