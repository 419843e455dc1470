"""What a contract's size is called, for the pages of sign-up."""

from tariffs.wording.words import size_name

__all__ = ["size_name"]
