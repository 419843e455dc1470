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
# A key of the same block, and the choices with which a part applies, parted by spaces.
Condition = tuple[str, str]


@dataclass
class Entry:
    """One field. `show` turns a stored value into what it shows.

    A table hides a `rare` column until the switch with that label is on.
    """

    key: str
    field: forms.Field
    _: KW_ONLY
    show: Callable[[Any], Any] = lambda value: value
    when: Condition | None = None
    rare: StrOrPromise = ""

    @property
    def label(self) -> StrOrPromise:
        return self.field.label or ""


@dataclass
class Block:
    """A group of fields that builds one rule. Without a key it only arranges some of its parent's values.

    `spread` and `gather` go between the rule's shape and the form's, where they differ. The rule is left
    out if `gather` gives None, or by a switch that `optional` labels. A `folded` block starts closed, unless
    `in_use` says so of its fields.
    """

    key: str
    title: StrOrPromise
    parts: Sequence["Part"]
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
    """A list of like blocks, a table unless they hold blocks. With nothing stored, it has `blank` rows.

    `by` names each row's key and value, where the rows are a mapping. `label` heads it as a table's column.
    """

    key: str
    row: Block
    add: StrOrPromise
    _: KW_ONLY
    most: int
    needed: bool = False
    blank: int = 0
    by: tuple[str, str] | None = None
    remove: StrOrPromise = ""
    label: StrOrPromise = ""
    rare: StrOrPromise = ""
    when: Condition | None = None


Part = Entry | Block | Rows


class OpenBlock:
    """A `Block` filled with stored or posted values, ready to show or to read."""

    template = "admin/tariff_editor/block.html"

    def __init__(self, layout: Block, prefix: str, stored: Values | None, data: QueryDict | None) -> None:
        self.layout, self.prefix, self.data = layout, prefix, data
        self.errors: list[str] = []
        self.switch = f"{prefix}-on"
        self.is_on = not layout.optional or (stored is not None if data is None else self.switch in data)
        fields = layout.rule.model_fields if layout.rule else {}
        self.defaults = {
            name: field.default
            for name, field in fields.items()
            if not (field.is_required() or isinstance(field.default, BaseModel))
        }
        self.stored = layout.spread(self.defaults | (stored or {}))
        entries = [part for part in layout.parts if isinstance(part, Entry)]
        initial = {
            entry.key: entry.show(value)
            for entry in entries
            if (value := self.stored.get(entry.key)) is not None
        }
        form_class = type("BlockForm", (forms.Form,), {entry.key: entry.field for entry in entries})
        self.form = form_class(data, prefix=prefix, initial=initial, use_required_attribute=False)
        self.parts = [self._open(part) for part in layout.parts]

    def _open(self, part: Part) -> "OpenPart":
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
            gathered, rule = self.layout.gather(values), self.layout.rule
            return rule.model_validate(gathered) if rule and gathered is not None else gathered
        except Refusal as refusal:
            self.part(refusal.field).errors.append(str(refusal))
            return None

    def _applies(self, part: "OpenPart") -> bool:
        key, when = part.layout.key, part.layout.when
        if isinstance(part, OpenEntry) and key in self.defaults and part.is_omitted:
            return False
        return not when or self.form.data.get(self.form.add_prefix(when[0])) in when[1].split()

    def part(self, key: str) -> "OpenPart":
        """The part that holds this key's value, or else the block itself."""
        for part in filter(self._applies, self.parts):
            found = part.part(key) if isinstance(part, OpenBlock) and not part.layout.key else part
            if key and found.layout.key == key:
                return found
        return self

    def faults(self, *titles: object) -> Iterator[str]:
        """Every error, after the titles that lead to it."""
        titles = (*titles, self.layout.title or self.layout.optional)
        yield from _placed(titles, self.errors)
        for part in self.parts:
            yield from part.faults(*titles)

    @property
    def has_errors(self) -> bool:
        return bool(self.errors) or any(part.has_errors for part in self.parts)

    @property
    def is_open(self) -> bool:
        shown = {field.name: field.value() for field in self.form}
        shown |= {part.layout.key: not part.is_blank for part in self.parts if isinstance(part, OpenRows)}
        return self.has_errors or self._holds_a_rule or bool(self.layout.in_use(shown))

    @property
    def _holds_a_rule(self) -> bool:
        return bool(self.layout.optional and self.is_on) or any(
            part._holds_a_rule if isinstance(part, OpenBlock) else part.layout.by and part.rows
            for part in self.parts
            if not isinstance(part, OpenEntry)
        )

    @property
    def is_blank(self) -> bool:
        return all(not isinstance(part, OpenBlock) and part.is_blank for part in self.parts)


class OpenEntry:
    template = "admin/tariff_editor/entry.html"

    def __init__(self, layout: Entry, field: forms.BoundField) -> None:
        self.layout, self.field = layout, field
        # Empty until it is read, so that an entry that does not apply shows none.
        self.errors: list[str] = []

    def read(self) -> Any:
        self.errors = list(map(str, self.field.errors))
        return self.field.form.cleaned_data.get(self.layout.key)

    def faults(self, *titles: object) -> Iterator[str]:
        return _placed((*titles, self.layout.label), self.errors)

    @property
    def has_errors(self) -> bool:
        return bool(self.errors)

    @property
    def is_blank(self) -> bool:
        return not self.field.value()

    @property
    def is_omitted(self) -> bool:
        """Whether the POST lacks the field altogether, as one from an older page does."""
        return self.field.field.widget.value_omitted_from_data(self.field.form.data, {}, self.field.html_name)


class OpenRows:
    """`Rows` filled with values. Each row posts its name under the table's, which gives their order."""

    template = "admin/tariff_editor/rows.html"

    def __init__(self, layout: Rows, prefix: str, stored: Any, data: QueryDict | None) -> None:
        self.layout, self.prefix = layout, prefix
        self.errors: list[str] = []
        self.is_table = not any(isinstance(part, Block) for part in layout.row.parts)
        if data is None:
            if layout.by and stored:
                stored = [dict(zip(layout.by, pair, strict=True)) for pair in sorted(stored.items())]
            named = {f"{prefix}-{at}": values for at, values in enumerate(stored or [{}] * layout.blank)}
        else:
            named = {name: {} for name in data.getlist(prefix)[: layout.most + 1]}
        self.rows = [OpenBlock(layout.row, name, values, data) for name, values in named.items()]

    def read(self) -> list[Any] | dict[Any, Any]:
        filled = [row for row in self.rows if not row.is_blank]
        if len(self.rows) > self.layout.most:
            self.errors.append(gettext("There can be at most {limit} rows.").format(limit=self.layout.most))
        elif self.layout.needed and not filled:
            self.errors.append(gettext("Fill in at least one row."))
        if not self.layout.by:
            return [row.read() for row in filled]
        (key, value), mapping = self.layout.by, {}
        for row in filled:
            if values := row.read():
                if values[key] in mapping:
                    row.part(key).errors.append(gettext("“{value}” is here twice.").format(value=values[key]))
                mapping[values[key]] = values[value]
        return mapping

    def faults(self, *titles: object) -> Iterator[str]:
        yield from _placed(titles, self.errors)
        for row in self.rows:
            yield from row.faults(*titles)

    @property
    def is_blank(self) -> bool:
        return all(row.is_blank for row in self.rows)

    @property
    def has_errors(self) -> bool:
        return bool(self.errors) or any(row.has_errors for row in self.rows)

    @property
    def new_row(self) -> OpenBlock:
        """What the page's script copies, under a fresh name, to add a row."""
        return OpenBlock(self.layout.row, f"{self.prefix}-new", {}, None)

    @property
    def rare_columns(self) -> dict[str, bool]:
        """The label of each switch for rare columns, and whether some row uses them."""
        cells: list[Any] = [part for row in self.rows for part in row.parts if self.is_table]
        used = {str(cell.layout.rare) for cell in cells if cell.has_errors or not cell.is_blank}
        labels = (
            str(part.rare) for part in self.layout.row.parts if not isinstance(part, Block) and part.rare
        )
        return {label: label in used for label in labels}


OpenPart = OpenEntry | OpenBlock | OpenRows


def _placed(titles: Sequence[object], errors: list[str]) -> Iterator[str]:
    place = " / ".join(str(title) for title in titles if title)
    return (
        gettext("{place}: {fault}").format(place=place, fault=error) if place else error for error in errors
    )
