"""Meter files and the usage stored from them."""
