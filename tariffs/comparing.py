"""How one version of a plan differs from another."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils.translation import pgettext

from tariffs.terms import Terms
from tariffs.wording import Row, describe_terms

_NO_BEARING_ON_BILLS = {"clause", "document", "assumed", "name", "eligibility"}
# Figures that cannot raise any bill by falling, and by rising.
_CHEAPER_IF_LOWER = {
    *("price", "summer_price", "maintenance_price", "maintenance_summer_price"),
    *("table", "per_unit", "first_charge", "no_use_share", "reserve_shares", "multiplier", "charge"),
    *("alpha", "beta", "gamma", "cap", "unit", "lowest", "highest", "yen_per_point"),
}
_CHEAPER_IF_HIGHER = {"yen", "up_to_kwh", "base"}
# Rules that can only help a customer by coming, and by going.
_CHEAPER_IF_ADDED = {"discount", "points", "cap"}
_CHEAPER_IF_REMOVED = {"minimum", "excess", "procurement"}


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
    return not _no_dearer("", old.model_dump(), new.model_dump())


def _no_dearer(name: str, old: Any, new: Any) -> bool:
    if old == new or name in _NO_BEARING_ON_BILLS:
        return True
    if old is None or new is None:
        return name in (_CHEAPER_IF_ADDED if old is None else _CHEAPER_IF_REMOVED)
    if isinstance(old, dict):
        # A table's figures go by the table's name.
        return old.keys() == new.keys() and all(
            _no_dearer(name if name in _CHEAPER_IF_LOWER else key, old[key], new[key]) for key in old
        )
    if isinstance(old, tuple):
        return len(old) == len(new) and all(_no_dearer(name, *pair) for pair in zip(old, new, strict=True))
    if isinstance(old, Decimal | int) and isinstance(new, Decimal | int):
        return name in (_CHEAPER_IF_LOWER if new < old else _CHEAPER_IF_HIGHER)
    return False
