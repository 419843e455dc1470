"""The parts of the form that follow from the terms' own types and `Shown` marks."""

from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from common.text import Text
from portal.staff.tariffs.editor import entries
from portal.staff.tariffs.editor.tree import Block, Entry, Part, Rows
from tariffs.terms.base import LARGEST_AMOUNT, LONGEST_NAME, Rule, Shown
from tariffs.terms.calendar import DayOfYear, HalfHour
from tariffs.terms.kinds import Kind, kind_of
from tariffs.terms.plan import shown


def parts_of(model: type[BaseModel]) -> list[Part]:
    """A part for each of the model's fields that is `Shown`, and then a rule's clause."""
    parts = [part_for(key, field) for key, field in model.model_fields.items() if shown(field)]
    return [*parts, entries.clause()] if issubclass(model, Rule) else parts


def part_for(key: str, field: FieldInfo) -> Part:
    kind, mark = kind_of(field.rebuild_annotation()), shown(field) or Shown(key)
    first, label, help = kind.types[0], _(mark.label), _(mark.help) if mark.help else ""
    if get_origin(first) is dict:
        rule = get_args(first)[1]
        row = Block("", "", [entries.code("code"), Block("rule", "", parts_of(rule), rule=rule)])
        add = format_lazy(_("Add to “{label}”"), label=label)
        return Block(
            "", label, [Rows(key, row, add, most=kind.limit("max_length"), by=("code", "rule"))], help=help
        )
    if get_origin(first) is tuple:
        model, least = get_args(first)[0], kind.limit("min_length", 0)
        row = Block("", "", parts_of(model), rule=model)
        return Rows(key, row, label, most=kind.limit("max_length"), needed=bool(least), blank=least)
    if first is Text:
        return _name(key, label, required=not kind.allows_none)
    if isinstance(first, type) and issubclass(first, BaseModel):
        title, switch = ("", label) if kind.allows_none else (label, "")
        return Block(key, title, parts_of(first), rule=first, optional=switch, help=help)
    entry = _entry(key, label, kind, mark, required=not kind.allows_none and field.default != "")
    entry.field.help_text = help or entry.field.help_text
    return entry


def _name(key: str, label: StrOrPromise, *, required: bool) -> Block:
    english = format_lazy(_("{label}, in English (optional)"), label=label)
    parts = [
        entries.text("ja", label, LONGEST_NAME, required=required),
        entries.text("en", english, LONGEST_NAME),
    ]
    return Block(key, "", parts, gather=lambda name: name if any(name.values()) else None)


def _entry(key: str, label: StrOrPromise, kind: Kind, mark: Shown, *, required: bool) -> Entry:
    first, most = kind.types[0], kind.limit("le", LARGEST_AMOUNT)

    def is_a(annotation: Any) -> bool:
        return all(each in kind.marks for each in kind_of(annotation).marks)

    if get_origin(first) is Literal:
        values = [value for each in kind.types for value in get_args(each)]
        choices = {value: _(mark.choices[value]) for value in values}
        return entries.choice(key, label, choices, required="" not in choices)
    if first is bool:
        return entries.switch(key, label)
    if first is int:
        return entries.whole(key, label, kind.limit("ge", kind.limit("gt", -1) + 1), most, required=required)
    if kind.types == (Decimal, str):
        return entries.price(key, label, required=required)
    if first is Decimal:
        limits = {"least": kind.limit("ge", 0), "most": most, "places": kind.limit("decimal_places", 4)}
        return entries.amount(key, label, required=required, **limits)
    if is_a(HalfHour):
        return entries.half_hour(key, label)
    if is_a(DayOfYear):
        return entries.day_of_year(key, label)
    if first is str:
        return entries.text(key, label, kind.limit("max_length", 200), required=required)
    raise TypeError(f"The form has no entry for {key}, a {first}.")
