"""Match the headings that people write to the columns that an importer wants."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from common.values import plain

_BRACKETED = re.compile(r"[(\[【〔<]([^()\[\]【】〔〕<>]{0,40})[)\]】〕>]")
_UNIT = re.compile(r"[km]?wh?|kva|a|%|円|yen|jpy|(円|yen|jpy)/\w+|kwh/\w+|単位|units?|[ymdhs/: -]+|-*")


@dataclass(frozen=True)
class Shape:
    """A kind of table: each column's name with its other headings, and the columns that must be there.

    `accepts` is a further test of a row of headings, for a table that names alone cannot tell.
    """

    columns: Mapping[str, Sequence[str]]
    required: Sequence[str] = ()
    accepts: Callable[[Sequence[str]], bool] = bool

    def column_of(self, heading: str) -> str | None:
        return self._by_key.get(_key(plain(heading))) or self._by_key.get(_key(split_unit(heading)[0]))

    def lacks(self, headings: Sequence[str]) -> list[str]:
        found = set(map(self.column_of, headings))
        return [name for name in self.required if name not in found]

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {
            _key(plain(alias)): name for name, aliases in self.columns.items() for alias in (name, *aliases)
        }


def split_unit(heading: str) -> tuple[str, str]:
    """A heading without what it has in brackets, and what it has there."""
    text = plain(heading)
    return _BRACKETED.sub("", text).strip(" *※"), " ".join(_BRACKETED.findall(text)).strip()


def name_from(heading: str) -> str:
    """A column name for a heading that the shape does not know."""
    return re.sub(r"[ _-]+", "_", split_unit(heading)[0])


def as_unit(cell: str) -> str | None:
    """The unit that a cell of a unit row gives, which may be empty; None for any other cell."""
    outside, inside = split_unit(cell)
    unit = outside or inside
    return unit.strip("-") if _UNIT.fullmatch(unit) else None


def _key(text: str) -> str:
    return re.sub(r"[ _.・-]", "", text)
