"""Answering quote requests written as JSON, one a line."""

import json
from codecs import BOM_UTF8
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any

from django.utils.translation import gettext
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from billing.quotes.answers import answer
from billing.quotes.pricing import price_quote
from billing.quotes.schema import QuoteContract, QuoteRequest, QuoteUsage
from common.errors import Refusal, excerpt
from tariffs.book import TariffBook

LONGEST_LINE_BYTES = 1_000_000


def answer_lines(stream: IO[bytes]) -> Iterator[dict[str, Any]]:
    """An answer, or `id` and `error`, for each line that is not blank."""
    book = TariffBook()
    for number, line in enumerate(_bounded_lines(stream), 1):
        if len(line) <= LONGEST_LINE_BYTES and not line.removeprefix(BOM_UTF8).strip():
            continue
        identifier = None
        try:
            data = read_json(line)
            identifier = data.get("id") if type(data.get("id")) in (str, int) else None
            yield answer_request(book, data)
        except Refusal as refusal:
            place = gettext("line {number}").format(number=number)
            yield {"id": identifier, "error": ": ".join(filter(None, [place, refusal.field, str(refusal)]))}


def answer_request(book: TariffBook, data: dict[str, Any]) -> dict[str, Any]:
    """Validate and price one request. A `Refusal` has the path of the key at fault as its field."""
    try:
        quote = QuoteRequest.model_validate(data)
        return answer(quote.id, price_quote(book, quote))
    except ValidationError as error:
        raise _first_fault(error.errors()) from None
    except Refusal as refusal:
        refusal.field = _path(refusal.field)
        raise


def read_json(line: bytes) -> dict[str, Any]:
    """A JSON object, with its numbers read exactly."""
    if len(line) > LONGEST_LINE_BYTES:
        raise Refusal("A request may be at most {limit:,} bytes.", limit=LONGEST_LINE_BYTES)
    try:
        text = line.decode("utf-8-sig")
        data = json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_without_repeats)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Refusal("This is not valid JSON in UTF-8 ({cause}).", cause=excerpt(error, 80)) from None
    if not isinstance(data, dict):
        raise Refusal("A request must be a JSON object.")
    return data


def _bounded_lines(stream: IO[bytes]) -> Iterator[bytes]:
    """Each line, an over-long one cut just past the limit so that it is never held whole."""
    while line := stream.readline(LONGEST_LINE_BYTES + 1):
        rest = line
        while rest and not rest.endswith(b"\n"):
            rest = stream.readline(LONGEST_LINE_BYTES)
        yield line


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise Refusal("The key “{key}” is given twice.", key=excerpt(key))
        data[key] = value
    return data


def _first_fault(errors: list[ErrorDetails]) -> Refusal:
    # A misspelt key also shows up as a missing one, and the spelling is the more useful to hear about.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    field = ".".join(excerpt(step) for step in error["loc"])
    if error["type"] == "extra_forbidden":
        return Refusal("There is no such key.", field=field)
    if error["type"] == "missing":
        return Refusal("This key is required.", field=field)
    if error["type"] == "model_type":
        return Refusal("This must be a JSON object.", field=field)
    return Refusal("{cause}", field=field, cause=error["msg"].removeprefix("Value error, "))


def _path(field: str) -> str:
    if field.startswith("rate_"):
        return f"contract.rates.{excerpt(field.removeprefix('rate_'))}"
    if field == "fixed_power_factor":
        return "contract.power_factor"
    if field in QuoteContract.model_fields and field not in QuoteUsage.model_fields:
        return f"contract.{field}"
    return f"usage.{field}" if field in QuoteUsage.model_fields else field
