"""A form for nested data: blocks of entries, and rows that staff add and remove.

A layout of `Block`, `Rows` and `Entry` is opened on stored values or on a POST. Each block is a Django form,
and builds its own rule, so that a refusal appears beside the block that it is about.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from django import forms
from django.http import QueryDict
from django.utils.translation import gettext
from django_stubs_ext import StrOrPromise
from pydantic import BaseModel

from common.errors import Refusal

Values = dict[str, Any]
# A key of the same block, and the choice with which a part applies.
Condition = tuple[str, str]


@dataclass
class Entry:
    """One field. `show` turns a stored value into what it shows. Tables hide `rare` columns at first."""

    key: str
    field: forms.Field
    _: KW_ONLY
    show: Callable[[Any], Any] = lambda value: value
    when: Condition | None = None
    rare: bool = False


@dataclass
class Block:
    """A group of fields that builds one rule. Without a key it only arranges some of its parent's values.

    `spread` and `gather` go between the rule's shape and the form's, where they differ. `optional` labels a
    switch that leaves the rule out. A `folded` block starts closed, unless `in_use` says so of its fields.
    """

    key: str
    title: StrOrPromise
    parts: Sequence["Entry | Block | Rows"]
    _: KW_ONLY
    rule: type[BaseModel] | None = None
    spread: Callable[[Values], Values] = dict
    gather: Callable[[Values], Any] = dict
    optional: StrOrPromise = ""
    folded: bool = False
    in_use: Callable[[Values], object] = lambda values: False
    when: Condition | None = None
    help: StrOrPromise = ""


@dataclass
class Rows:
    """A list of like blocks, a table if they hold only entries. `rare` labels the rare columns' switch."""

    key: str
    row: Block
    add: StrOrPromise
    _: KW_ONLY
    most: int
    needed: bool = False
    rare: StrOrPromise = ""
    when: Condition | None = None


class OpenBlock:
    """A `Block` filled with stored or posted values, ready to show or to read."""

    template = "admin/tariff_editor/block.html"

    def __init__(self, layout: Block, prefix: str, stored: Values | None, data: QueryDict | None) -> None:
        self.layout, self.prefix, self.data = layout, prefix, data
        self.errors: list[str] = []
        self.switch = f"{prefix}-on"
        self.is_on = not layout.optional or (stored is not None if data is None else self.switch in data)
        fields = layout.rule.model_fields if layout.rule else {}
        defaults = {
            name: field.default
            for name, field in fields.items()
            if not (field.is_required() or isinstance(field.default, BaseModel))
        }
        self.stored = layout.spread(defaults | (stored or {}))
        entries = [part for part in layout.parts if isinstance(part, Entry)]
        initial = {
            entry.key: entry.show(value)
            for entry in entries
            if (value := self.stored.get(entry.key)) is not None
        }
        form_class = type("BlockForm", (forms.Form,), {entry.key: entry.field for entry in entries})
        self.form = form_class(data, prefix=prefix, initial=initial, use_required_attribute=False)
        self.parts = [self._open(part) for part in layout.parts]

    def _open(self, part: Entry | Block | Rows) -> "OpenEntry | OpenBlock | OpenRows":
        if isinstance(part, Entry):
            return OpenEntry(part, self.form[part.key])
        if not part.key and isinstance(part, Block):
            return OpenBlock(part, self.prefix, self.stored, self.data)
        prefix, stored = f"{self.prefix}-{part.key}", self.stored.get(part.key)
        if isinstance(part, Rows):
            return OpenRows(part, prefix, stored or (), self.data)
        return OpenBlock(part, prefix, stored, self.data)

    def read(self) -> Any:
        """The posted rule, or None if it is switched off or `has_errors`."""
        if not self.is_on:
            return None
        values: Values = {}
        for part in filter(self._applies, self.parts):
            value = part.read()
            values |= {part.layout.key: value} if part.layout.key else value or {}
        if self.has_errors:
            return None
        try:
            gathered = self.layout.gather(values)
            return self.layout.rule.model_validate(gathered) if self.layout.rule else gathered
        except Refusal as refusal:
            named = (block for block in self._blocks() if refusal.field and block.layout.key == refusal.field)
            next(named, self).errors.append(str(refusal))
            return None

    def _applies(self, part: "OpenEntry | OpenBlock | OpenRows") -> bool:
        when = part.layout.when
        return not when or self.form.data.get(self.form.add_prefix(when[0])) == when[1]

    def _blocks(self) -> Iterator["OpenBlock"]:
        for part in self.parts:
            if isinstance(part, OpenBlock):
                yield part
                yield from part._blocks()

    @property
    def has_errors(self) -> bool:
        return bool(self.errors) or any(part.has_errors for part in self.parts)

    @property
    def is_open(self) -> bool:
        shown = {field.name: field.value() for field in self.form}
        switched_on = any(block.layout.optional and block.is_on for block in self._blocks())
        return self.has_errors or switched_on or bool(self.layout.in_use(shown))

    @property
    def is_blank(self) -> bool:
        return len(self.form.fields) == len(self.parts) and not any(field.value() for field in self.form)


class OpenEntry:
    template = "admin/tariff_editor/entry.html"

    def __init__(self, layout: Entry, field: forms.BoundField) -> None:
        self.layout, self.field = layout, field
        # Empty until it is read, so that an entry that does not apply shows none.
        self.errors: list[str] = []

    def read(self) -> Any:
        self.errors = list(map(str, self.field.errors))
        return self.field.form.cleaned_data.get(self.layout.key)

    @property
    def has_errors(self) -> bool:
        return bool(self.errors)


class OpenRows:
    """`Rows` filled with values. Each row posts its name under the table's, which gives their order."""

    template = "admin/tariff_editor/rows.html"

    def __init__(self, layout: Rows, prefix: str, stored: Sequence[Values], data: QueryDict | None) -> None:
        self.layout, self.prefix = layout, prefix
        self.errors: list[str] = []
        self.is_table = all(isinstance(part, Entry) for part in layout.row.parts)
        if data is None:
            named = {f"{prefix}-{number}": values for number, values in enumerate(stored)}
        else:
            named = {name: {} for name in data.getlist(prefix)[: layout.most + 1]}
        self.rows = [OpenBlock(layout.row, name, values, data) for name, values in named.items()]

    def read(self) -> list[Any]:
        filled = [row for row in self.rows if not row.is_blank]
        if len(self.rows) > self.layout.most:
            self.errors.append(gettext("There can be at most {limit} rows.").format(limit=self.layout.most))
        elif self.layout.needed and not filled:
            self.errors.append(gettext("Fill in at least one row."))
        return [row.read() for row in filled]

    @property
    def has_errors(self) -> bool:
        return bool(self.errors) or any(row.has_errors for row in self.rows)

    @property
    def new_row(self) -> OpenBlock:
        """What the page's script copies, under a fresh name, to add a row."""
        return OpenBlock(self.layout.row, f"{self.prefix}-new", {}, None)

    @property
    def uses_rare_columns(self) -> bool:
        entries = (part for row in self.rows for part in row.parts if isinstance(part, OpenEntry))
        return any(entry.layout.rare and entry.field.value() for entry in entries)
