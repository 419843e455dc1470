"""`verify`: checking everything stored against what it was made from."""

from typing import NamedTuple


class Fault(NamedTuple):
    """Something wrong, and the invoice, customer, contract or month where it is."""

    place: str
    cause: str
