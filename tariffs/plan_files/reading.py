"""Reading the plans of a file, all or none."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from common.errors import Refusal, excerpt
from common.tables import Problems
from common.tables.delimited import find_encoding
from common.tables.limits import check_file
from common.text import Text
from common.values import parse_date, parse_text
from tariffs.plan_files.document import Value, read_document
from tariffs.plan_files.values import Reader, mapping, text_of, unknown_key
from tariffs.terms import Terms

CATALOGUE = Path(__file__).parent.parent / "catalogue"
LARGEST_FILE_KB = 1024
MOST_PLANS = 200
_OWN_KEYS = ("name", "effective_from")


@dataclass(frozen=True)
class FiledPlan:
    code: str
    name: Text
    effective_from: date
    terms: Terms
    # Where the file has it, to place a later refusal.
    source: Value = field(compare=False, repr=False)


def read_plan_file(path: Path, *, name: str = "") -> list[FiledPlan]:
    """The file's plans. Raises `BadFile`, with the line and key of each fault."""
    problems = Problems(name or path.name)
    with problems.blaming_the_file():
        check_file(path)
        if path.stat().st_size > LARGEST_FILE_KB * 1024:
            raise Refusal("The file is larger than {limit:,} KB.", limit=LARGEST_FILE_KB)
        # Old editors end a file with Ctrl-Z.
        return read_plans(path.read_text(find_encoding(path)).rstrip("\x1a"), problems)


def read_plans(text: str, problems: Problems) -> list[FiledPlan]:
    root, reader = read_document(text), Reader(problems)
    entries = root.at("plans")
    if entries is root or not isinstance(entries.content, dict) or not entries.content:
        raise entries.refusal(Refusal("The file needs the key “plans”, with each plan under its code."))
    if len(entries.content) > MOST_PLANS:
        raise entries.refusal(Refusal("A file may hold at most {limit} plans.", limit=MOST_PLANS))
    used = entries.starts()
    for key, value in root.content.items():
        # Any other key must hold an anchor that a plan uses, or a plan indented too little would be lost.
        if key != "shared" and used.isdisjoint(value.starts()):
            reader.refuse(value, unknown_key(key, ["shared"]))
    plans = [_plan(reader, code, entry) for code, entry in entries.content.items()]
    problems.raise_if_any()
    return plans


def _plan(reader: Reader, code: str, entry: Value) -> FiledPlan:
    def parsed(value: Value, parse: Callable[[Value], Any]) -> Any:
        try:
            return parse(value)
        except Refusal as refusal:
            return reader.refuse(value, refusal)

    if not re.fullmatch(r"[-a-zA-Z0-9_]{1,60}", code):
        reader.refuse(entry, Refusal("A plan's code is up to 60 half-width letters, digits and hyphens."))
    if not isinstance(entry.content, dict):
        raise entry.refusal(Refusal("This must be keys with their values."))
    rules = dict(entry.content)
    for key in _OWN_KEYS:
        if key not in rules:
            reader.refuse(Value(None, (*entry.path, key), entry.line), Refusal("This key is required."))
    name, start = (rules.pop(key, None) for key in _OWN_KEYS)
    rules["assumed"] = _assumed(reader, entry)
    return FiledPlan(
        code,
        name and parsed(name, lambda value: _plan_name(reader.read(Text, value))),
        start and parsed(start, lambda value: parse_date(text_of(value))),
        reader.read(Terms, replace(entry, content=rules)),
        entry,
    )


def _plan_name(name: Text | None) -> Text | None:
    if name and not name.ja:
        raise Refusal("Give a name in Japanese, on one line of at most {limit} characters.", limit=100)
    return name and Text(parse_text(name.ja, max_length=100), parse_text(name.en, max_length=100))


def _assumed(reader: Reader, entry: Value) -> Value:
    """The plan's readings, with each named group written out.

    The group `every_plan` comes first, unless the plan writes all its readings out or has its own rounding.
    """
    given = entry.content.get("assumed", replace(entry, content=[]))
    if not isinstance(given.content, list):
        return given
    groups, readings = _groups(), []
    names = [item.content for item in given.content if isinstance(item.content, str)]
    is_written_out = "assumed" in entry.content and not names
    if not (is_written_out or "rounding" in entry.content or "every_plan" in names):
        readings += groups["every_plan"].content
    for item in given.content:
        if not isinstance(item.content, str):
            readings.append(item)
        elif item.content in groups:
            readings += groups[item.content].content
        else:
            value, choices = excerpt(item.content), ", ".join(groups)
            reader.refuse(item, Refusal("“{value}” is not one of: {choices}.", value=value, choices=choices))
    return replace(given, content=readings)


@cache
def _groups() -> dict[str, Value]:
    return mapping(read_document((CATALOGUE / "assumed.yaml").read_text(encoding="utf-8")))
