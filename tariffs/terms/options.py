"""Discounts and charges that a contract takes up: a plan's options, and carbon neutrality."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from common import formats
from common.errors import Refusal
from common.text import localised
from common.translation import gettext as _
from common.translation import gettext_noop
from tariffs.terms.base import (
    Amount,
    Cheaper,
    Name,
    Rule,
    Shown,
    SignedAmount,
)
from tariffs.terms.words import Row, listed, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

CARBON_NEUTRAL_RATE = "carbon_neutral"
Method = Literal["direct_debit", "paper", "email"]
_FOLLOWS = {
    "": gettext_noop("Contracts that have taken it up"),
    "direct_debit": gettext_noop("Bills paid by direct debit"),
    "paper": gettext_noop("Bills sent on paper"),
    "email": gettext_noop("Bills sent by e-mail"),
}
_SIGNED = gettext_noop("Negative for a discount. Fill in one of the three amounts.")


class Option(Rule):
    """A discount or a fee: yen an invoice, a percentage of basic and energy charges, or yen per kWh.

    It counts for a contract that holds it, and for any bill paid or sent by the method that it `follows`.
    """

    name: Annotated[Name, Shown("Name on the bill"), Cheaper("changed")]
    monthly: Annotated[SignedAmount | None, Shown("Yen a bill", help=_SIGNED), Cheaper("lower")] = None
    percent: Annotated[
        Decimal | None,
        Field(ge=-100, le=100, decimal_places=2),
        Shown("Percent of the basic and energy charges"),
        Cheaper("lower"),
    ] = None
    cap: Annotated[Amount | None, Shown("The most that the percentage comes to (yen)")] = None
    per_kwh: Annotated[SignedAmount | None, Shown("Yen for each kWh"), Cheaper("lower")] = None
    follows: Annotated[Literal[""] | Method, Shown("Applies to", choices=_FOLLOWS)] = ""

    @model_validator(mode="after")
    def _priced_one_way(self) -> Self:
        if sum(amount is not None for amount in (self.monthly, self.percent, self.per_kwh)) != 1:
            raise Refusal("An option has exactly one of yen a bill, a percentage and yen per kWh.")
        if self.cap is not None and self.percent is None:
            raise Refusal("Only a percentage has a cap.", field="cap")
        return self

    def counts(self, code: str, held: Collection[str], methods: Collection[str]) -> bool:
        return code in held or self.follows in methods

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        yield Row(
            key, localised(self.name), listed(self.price_in_words(), _(_FOLLOWS[self.follows])), self.clause
        )

    def readings(self) -> Iterator[str]:
        yield _("An option counts for a whole period if it is held on the period's last day.")
        yield _(
            "Options by percentage or kWh come before the adjustments. Those of so many yen a bill come after"
            " the minimum charge, and are not prorated."
        )

    def price_in_words(self) -> str:
        if self.percent is not None:
            price = _("{percent} of the basic and energy charges").format(
                percent=formats.percent(abs(self.percent) / 100)
            )
        elif self.per_kwh is not None:
            price = price_text(abs(self.per_kwh), "kWh")
        else:
            price = _("{price} a bill").format(price=price_text(abs(self.monthly or Decimal(0))))
        is_discount = (self.percent or self.per_kwh or self.monthly or 0) < 0
        text = (_("{price} off") if is_discount else _("{price} added")).format(price=price)
        return (
            text
            if self.cap is None
            else _("{text} (at most {cap})").format(text=text, cap=price_text(self.cap))
        )


class CarbonNeutral(Rule):
    """Certificates for a contract that asks for them, at a price per kWh that it agrees."""

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        yield Row(key, _("Carbon-neutral option"), price_text(CARBON_NEUTRAL_RATE), self.clause)
