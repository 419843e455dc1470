"""The shape of a quote request."""

import re
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Annotated

from django.utils.translation import gettext
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, StrictInt, StrictStr

from common.errors import Refusal, excerpt
from common.months import FIRST_YEAR, LAST_YEAR, parse_month
from tariffs.terms.calendar import SLOTS_A_DAY

LONGEST_PERIOD_DAYS = 366
LARGEST_NUMBER = 1_000_000_000
MOST_DECIMALS = 24
MOST_CODES = 40
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")


def _exact_number(value: object, *, signed: bool = False) -> Decimal:
    if type(value) not in (int, Decimal) and not (
        isinstance(value, str) and _NUMBER.fullmatch(value[:100].strip())
    ):
        raise ValueError(gettext("“{value}” is not a number.").format(value=excerpt(value)))
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        raise ValueError(gettext("“{value}” is not a number.").format(value=excerpt(value))) from None
    if number < 0 and not signed:
        raise ValueError(gettext("It cannot be negative, but is {value}.").format(value=excerpt(value)))
    if number.copy_abs() > LARGEST_NUMBER or -int(number.as_tuple().exponent) > MOST_DECIMALS:
        message = gettext("A number may be at most {limit:,}, with up to {decimals} decimals.")
        raise ValueError(message.format(limit=LARGEST_NUMBER, decimals=MOST_DECIMALS))
    return number if number else Decimal(0)


def _day(value: object) -> date:
    try:
        day = date.fromisoformat(value) if isinstance(value, str) else None
    except ValueError:
        day = None
    if day is None or not FIRST_YEAR <= day.year <= LAST_YEAR:
        message = gettext("“{value}” is not a date from {first} to {last}, written YYYY-MM-DD.")
        raise ValueError(message.format(value=excerpt(value), first=FIRST_YEAR, last=LAST_YEAR))
    return day


def _month(value: object) -> date:
    try:
        return parse_month(str(value))
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None


Number = Annotated[Decimal, BeforeValidator(_exact_number)]
SignedNumber = Annotated[Decimal, BeforeValidator(lambda value: _exact_number(value, signed=True))]
Day = Annotated[date, BeforeValidator(_day)]
Month = Annotated[date, BeforeValidator(_month, json_schema_input_type=str)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class QuoteContract(Strict):
    amperes: Number | None = None
    kva: Number | None = None
    kw: Number | None = None
    levy_relief: Number | None = None
    levy_relief_share: Number | None = None
    rates: dict[str, Number] = {}
    reserve: StrictStr | None = None
    procurement_exempt: StrictBool = False
    carbon_neutral: StrictBool = False
    power_factor: Number | None = None
    options: Annotated[list[StrictStr], Field(max_length=MOST_CODES)] = []


class QuoteUsage(Strict):
    kwh: Number | None = None
    half_hours: (
        Annotated[list[Number], Field(max_length=LONGEST_PERIOD_DAYS * SLOTS_A_DAY, fail_fast=True)] | None
    ) = None
    peak_kw: Number | None = None
    previous_peak_kw: Number | None = None
    power_factor: Number | None = None
    maintenance: StrictBool = False


class QuotePeriod(Strict):
    start: Day
    end: Day


class QuoteFuelPrices(Strict):
    crude: Number
    lng: Number
    coal: Number


class QuoteRequest(Strict):
    id: StrictStr | StrictInt | None = None
    plan: StrictStr
    start: Day
    end: Day
    contract: QuoteContract = QuoteContract()
    usage: QuoteUsage = QuoteUsage()
    metering_period: QuotePeriod | None = None
    fuel_prices: QuoteFuelPrices | None = None
    bill_month: Month | None = None
    units: Annotated[dict[str, SignedNumber], Field(max_length=MOST_CODES)] = {}
