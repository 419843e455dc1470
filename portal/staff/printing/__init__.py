"""Printing letters for the post."""
