"""Setting a customer's address so that all of it shows in the envelope's window."""

from dataclasses import dataclass
from textwrap import wrap

from billing.contracts.models import Customer

# The part of the sheet that shows in the window however the letter slides, in points: 65 by 24 mm.
WIDTH, HEIGHT = 184, 68
LINE_HEIGHT = 1.2
NAME_SCALE = 1.15
# The smallest holds the longest address and name that a customer can have.
SIZES = (10, 9, 8, 7, 6, 5, 4.5)


@dataclass(frozen=True)
class Address:
    """The lines in the window, and their size in points."""

    place: list[str]
    name: list[str]
    size: float

    @property
    def name_size(self) -> float:
        return self.size * NAME_SCALE

    @property
    def height(self) -> float:
        return LINE_HEIGHT * (len(self.place) * self.size + len(self.name) * self.name_size)

    def __str__(self) -> str:
        return " ".join(self.place + self.name)


def address_of(customer: Customer) -> Address:
    """The customer's address of today, in the largest size at which it fits."""
    honorific = "御中" if customer.type == Customer.Type.COMPANY else "様"
    for size in SIZES:
        place = [f"〒{customer.postcode}"] if customer.postcode else []
        place += _lines(customer.address, size)
        address = Address(place, _lines(f"{customer.name} {honorific}", size * NAME_SCALE), size)
        if address.height <= HEIGHT:
            break
    return address


def _lines(text: str, size: float) -> list[str]:
    """Break text at its spaces where it can. Each character gets a full square, so no line overruns."""
    return wrap(" ".join(text.split()), int(WIDTH / size), break_on_hyphens=False)
