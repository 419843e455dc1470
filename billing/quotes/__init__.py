"""Pricing a request that describes its own contract and usage. Nothing is stored."""
