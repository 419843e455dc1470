"""The values that requests and answers are made of."""

from collections.abc import Callable, Container
from datetime import date
from typing import Annotated, Any, Self

from django.utils.datastructures import MultiValueDict
from pydantic import BaseModel, BeforeValidator, Field, ValidationInfo, model_validator

from common.errors import Refusal, excerpt
from common.months import parse_month
from common.values import parse_date, parse_supply_point, parse_text


def read_by(parse: Callable[[str], Any], *, written_as: Any = None) -> BeforeValidator:
    """A validator that reads a parameter with one of the parsers that importers and forms use."""

    def read(text: str) -> Any:
        try:
            return parse(text)
        except Refusal as refusal:
            raise ValueError(str(refusal)) from None

    return BeforeValidator(read, json_schema_input_type=written_as) if written_as else BeforeValidator(read)


MonthText = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]
# A JSON number would reach most clients as a float.
Exact = Annotated[str, Field(pattern=r"^-?[0-9]+(\.[0-9]+)?$")]

Code = Annotated[str, read_by(parse_text)]
Day = Annotated[date, read_by(parse_date)]
Month = Annotated[date, read_by(parse_month, written_as=MonthText)]
SupplyPointNumber = Annotated[str, read_by(parse_supply_point)]


class Parameters(BaseModel):
    """A query. A misspelt or repeated parameter is refused, since ignoring it would change the answer."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self, info: ValidationInfo) -> Self:
        if info.context:
            check_keys(info.context["request"].GET, type(self).model_fields)
        return self


def check_keys(given: MultiValueDict[str, Any], known: Container[str]) -> None:
    for key, values in given.lists():
        if key not in known:
            raise Refusal("There is no such key.", field=excerpt(key))
        if len(values) > 1:
            raise Refusal("The key “{key}” is given twice.", field=key, key=key)
