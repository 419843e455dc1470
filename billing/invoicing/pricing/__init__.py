"""Pricing a period from what is stored. Nothing here writes."""
