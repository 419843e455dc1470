"""From a document's text to typed terms, led by the terms' own fields, with each fault at its key."""

import re
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, TypeAdapter, ValidationError

from common.errors import Refusal, excerpt
from common.tables import Problems
from common.text import Text
from common.values import parse_bool, parse_decimal, parse_int, parse_text
from tariffs.plan_files.document import Value, repeated_key
from tariffs.terms.base import RATE_NAME_PATTERN
from tariffs.terms.kinds import Kind, kind_of

LONGEST_TEXT = 500


@dataclass
class Reader:
    """Reads values, and adds each fault to `problems`. A value with a fault reads as None."""

    problems: Problems

    def refuse(self, value: Value, cause: Refusal) -> None:
        self.problems.add(value.refusal(cause))

    def read(self, annotation: Any, value: Value) -> Any:
        kind, before = kind_of(annotation), self.problems.count
        try:
            if value.content is None and kind.allows_none:
                return None
            content = self._content(kind, value)
            return _adapter(annotation).validate_python(content) if self.problems.count == before else None
        except Refusal as refusal:
            self.refuse(value.at(refusal.field), refusal)
        except ValidationError as error:
            self.refuse(value, _in_words(error.errors()[0]))
        return None

    def _content(self, kind: Kind, value: Value) -> Any:
        first = kind.types[0]
        if get_origin(first) is tuple:
            if not isinstance(value.content, list):
                raise Refusal("This must be a list.")
            return [self.read(get_args(first)[0], item) for item in value.content]
        if get_origin(first) is dict:
            return self._by_key(value, *get_args(first))
        if first is Text or (isinstance(first, type) and issubclass(first, BaseModel)):
            keys = mapping(value).keys()
            return self._record(max(kind.types, key=lambda each: len(keys & _fields(each).keys())), value)
        return _scalar(kind, text_of(value))

    def _by_key(self, value: Value, key_annotation: Any, annotation: Any) -> dict[Any, Any]:
        content: dict[Any, Any] = {}
        lines: dict[Any, int] = {}
        for text, item in mapping(value).items():
            key = self.read(key_annotation, Value(text, item.path, item.line))
            if key is not None and key in lines:
                self.refuse(item, repeated_key(lines[key]))
            content[key], lines[key] = self.read(annotation, item), item.line
        return content

    def _record(self, model: Any, value: Value) -> Any:
        fields, before, content = _fields(model), self.problems.count, {}
        for key, item in value.content.items():
            if key in fields:
                content[key] = self.read(fields[key][0], item)
            else:
                self.refuse(item, unknown_key(key, list(fields)))
        for key, (_annotation, required) in fields.items():
            if required and key not in content:
                self.refuse(Value(None, (*value.path, key), value.line), Refusal("This key is required."))
        return model(**content) if self.problems.count == before else None


def mapping(value: Value) -> dict[str, Value]:
    if not isinstance(value.content, dict):
        raise Refusal("This must be keys with their values.")
    return value.content


def text_of(value: Value) -> str:
    if not isinstance(value.content, str):
        raise Refusal("This must be one word, text or number.")
    return value.content


def unknown_key(key: str, known: list[str]) -> Refusal:
    if re.match(r"\d{3}(\.\d+)?$", key):
        return Refusal("There is no such key. Inside braces, write numbers without commas.")
    if close := get_close_matches(key[:60].lower(), known, 1):
        return Refusal("There is no such key. Did you mean “{key}”?", key=close[0])
    return Refusal("There is no such key.")


@cache
def _fields(model: Any) -> dict[str, tuple[Any, bool]]:
    """Each field's annotation, and whether it is required."""
    if model is Text:
        return {"ja": (str, True), "en": (str, False)}
    return {
        name: (each.rebuild_annotation(), each.is_required()) for name, each in model.model_fields.items()
    }


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def _scalar(kind: Kind, text: str) -> object:
    first = kind.types[0]
    if first is bool:
        return parse_bool(text)
    if first is int:
        return parse_int(text)
    if first is Decimal and not (str in kind.types and re.fullmatch(RATE_NAME_PATTERN, text)):
        limits = {"minimum": kind.limit("ge"), "maximum": kind.limit("le")}
        number = parse_decimal(text, unit="円", places=kind.limit("decimal_places"), **limits)
        return Decimal(f"{number:f}")
    choices = [choice for each in kind.types if get_origin(each) is Literal for choice in get_args(each)]
    if choices and text not in choices:
        listed = ", ".join(filter(None, choices))
        raise Refusal("“{value}” is not one of: {choices}.", value=excerpt(text), choices=listed)
    return parse_text(text, max_length=kind.limit("max_length", LONGEST_TEXT))


def _in_words(error: Any) -> Refusal:
    value, limits = excerpt(error["input"]), error.get("ctx", {})
    match error["type"]:
        case "greater_than" | "greater_than_equal":
            least = limits["ge"] if "ge" in limits else limits["gt"] + 1
            return Refusal("“{value}” is less than {limit}.", value=value, limit=least)
        case "less_than_equal":
            return Refusal("“{value}” is more than {limit}.", value=value, limit=limits["le"])
        case "too_long":
            return Refusal("There can be at most {limit} rows.", limit=limits["max_length"])
        case "too_short":
            return Refusal("Fill in at least one row.")
        case "string_pattern_mismatch":
            fits = (
                each for each in ("06", "08:30", "direct_debit", "line") if re.match(limits["pattern"], each)
            )
            example = max(fits, key=len, default=limits["pattern"])
            return Refusal(
                "“{value}” cannot be used. Write it like “{example}”.", value=value, example=example
            )
    return Refusal("{cause}", cause=error["msg"])
