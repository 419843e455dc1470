"""What a contract's size is called, which depends on its unit."""

from django.utils.translation import pgettext


def size_name(unit: str) -> str:
    """The name of a size in A, kVA or kW."""
    if unit == "A":
        return pgettext("size", "Contract current")
    return pgettext("size", "Contract capacity") if unit == "kVA" else pgettext("size", "Contract power")
