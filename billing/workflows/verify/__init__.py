"""`verify`: checking everything stored against what it was made from."""

from collections.abc import Callable, Iterator
from typing import NamedTuple


class Fault(NamedTuple):
    """Something wrong, and the invoice, customer, contract or month where it is."""

    place: str
    cause: str


# Checks of the records as a whole, added at start-up by packages that this one may not import.
FURTHER_CHECKS: set[Callable[[], Iterator[Fault]]] = set()
