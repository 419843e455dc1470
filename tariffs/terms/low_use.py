"""What a month of low use earns or costs: the saving discount, and the minimum charge."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from common import formats
from common.errors import Refusal
from common.translation import gettext as _
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Rule,
    Shown,
)
from tariffs.terms.words import Row, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms


class SavingDiscount(Rule):
    """A discount for a month of low use. Both figures are per unit of contract size."""

    yen: Annotated[Amount, Shown("Yen off, per unit of size"), Cheaper("higher")]
    up_to_kwh: Annotated[Amount, Shown("If usage is at most (kWh per unit of size)"), Cheaper("higher")]

    def check(self, terms: "Terms") -> None:
        if terms.size is None:
            raise Refusal("This needs a contract size.", field="discount")

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        unit, value = terms.size_symbol, _("{price} off, if usage is at most {kwh} kWh for each {unit}")
        value = value.format(price=price_text(self.yen, unit), kwh=formats.number(self.up_to_kwh), unit=unit)
        yield Row(key, _("Saving discount"), value, self.clause)


class Minimum(Rule):
    """The least that a month's lines come to, before monthly options."""

    charge: Annotated[Amount, Shown("Yen a month"), Cheaper("lower")]

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        yield Row(key, _("Minimum monthly charge"), price_text(self.charge), self.clause)
