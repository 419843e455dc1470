"""Signing up: the plans on offer, and an application from the form to its contract."""
