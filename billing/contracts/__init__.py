"""Customers, supply points, contracts and their changes."""
