"""How one version of a plan differs from another."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils.translation import pgettext
from pydantic import BaseModel

from tariffs.terms import Terms
from tariffs.terms.base import Cheaper
from tariffs.wording import Row, describe_terms


@dataclass(frozen=True, slots=True)
class Difference:
    section: str
    label: str
    old: str
    new: str


def differences(old: Terms, new: Terms) -> Iterator[Difference]:
    """Each worded rule that changes, comes or goes, in the active language."""
    sections: dict[str, dict[str, list[Row | None]]] = {}
    for side, terms in enumerate((old, new)):
        for section in describe_terms(terms):
            for row in section.rows:
                sections.setdefault(section.title, {}).setdefault(row.key, [None, None])[side] = row
    nothing = pgettext("terms", "None")
    for title, rows in sections.items():
        for before, after in rows.values():
            if before and after and before.label == after.label:
                if before.value != after.value:
                    yield Difference(title, after.label, before.value, after.value)
            elif before and after:
                yield Difference(title, f"{before.label} → {after.label}", before.value, after.value)
            elif before:
                yield Difference(title, before.label, before.value, nothing)
            elif after:
                yield Difference(title, after.label, nothing, after.value)


def may_raise_a_bill(old: Terms, new: Terms) -> bool:
    """Whether any bill could rise. False only if every change is known to raise none."""
    return not _no_dearer(old, new, ())


def _no_dearer(old: Any, new: Any, cheaper_if: Collection[str]) -> bool:
    """Compare two values of a field that is marked `Cheaper` for those changes."""
    if old == new or "changed" in cheaper_if:
        return True
    if old is None or new is None:
        return ("added" if old is None else "removed") in cheaper_if
    if isinstance(old, BaseModel):
        return type(old) is type(new) and all(
            _no_dearer(getattr(old, name), getattr(new, name), _marks(field.metadata))
            for name, field in type(old).model_fields.items()
        )
    if isinstance(old, dict):
        return old.keys() == new.keys() and all(_no_dearer(old[key], new[key], cheaper_if) for key in old)
    if isinstance(old, tuple):
        return len(old) == len(new) and all(
            _no_dearer(*pair, cheaper_if) for pair in zip(old, new, strict=True)
        )
    if isinstance(old, Decimal | int) and isinstance(new, Decimal | int):
        return ("lower" if new < old else "higher") in cheaper_if
    return False


def _marks(metadata: list[Any]) -> list[str]:
    return [change for mark in metadata if isinstance(mark, Cheaper) for change in mark.when]
