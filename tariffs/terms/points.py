"""Points that a bill earns."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator
from pydantic_core import SchemaError

from common.errors import Refusal
from common.text import localised
from common.translation import gettext as _
from common.translation import gettext_noop
from tariffs.terms.base import (
    Cheaper,
    Name,
    Rule,
    Shown,
)
from tariffs.terms.words import Row, price_text

if TYPE_CHECKING:
    from tariffs.terms.plan import Terms

PointsBase = Literal["net", "charge", "total"]
BASES = {
    "net": gettext_noop("The bill without tax and levy"),
    "charge": gettext_noop("The bill without the levy"),
    "total": gettext_noop("The whole bill"),
}


class Points(Rule):
    """`points_per_step` for each full `yen_per_point` of the `base`. With no `scheme`, they are nanaco's."""

    yen_per_point: Annotated[int, Field(gt=0, le=1_000_000), Shown("Yen for each step"), Cheaper("lower")]
    points_per_step: Annotated[
        int, Field(gt=0, le=10_000), Shown("Points for each step"), Cheaper("higher")
    ] = 1
    base: Annotated[PointsBase, Shown("Counted on", choices=BASES)] = "net"
    scheme: Annotated[Name | None, Shown("Scheme, unless it is nanaco")] = None
    number_pattern: Annotated[
        str,
        Field(max_length=100),
        Shown(
            "Its member numbers", help=gettext_noop("A regular expression, such as [0-9]{12} for 12 digits.")
        ),
    ] = ""

    @model_validator(mode="after")
    def _has_a_pattern(self) -> Self:
        if bool(self.scheme) != bool(self.number_pattern):
            raise Refusal(
                "Give both the scheme and the pattern of its numbers, or neither.", field="number_pattern"
            )
        try:
            self.fits("")
        except SchemaError:
            raise Refusal(
                "This is not a regular expression that can be used.", field="number_pattern"
            ) from None
        return self

    def fits(self, member_number: str) -> bool:
        try:
            return self._numbers.validate_python(member_number) == member_number
        except ValidationError:
            return False

    @cached_property
    def _numbers(self) -> TypeAdapter[str]:
        # Unlike `re`, pydantic's engine takes linear time whatever pattern staff type.
        return TypeAdapter(Annotated[str, Field(pattern=f"^(?:{self.number_pattern})$")])

    def rows(self, terms: "Terms", key: str) -> Iterator[Row]:
        value = (
            _("1 point for each {price}")
            if self.points_per_step == 1
            else _("{points} points for each {price}")
        )
        value = value.format(points=self.points_per_step, price=price_text(self.yen_per_point))
        if self.scheme or self.base != "net":
            value = _("{text} ({base})").format(text=value, base=_(BASES[self.base]))
        yield Row(key, localised(self.scheme) if self.scheme else _("nanaco points"), value, self.clause)
