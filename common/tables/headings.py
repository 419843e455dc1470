"""Match the headings that people write to the columns that an importer wants."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from common.values import plain

_BRACKETED = re.compile(r"[(\[【〔<]([^()\[\]【】〔〕<>]{0,40})[)\]】〕>]")
_UNIT = re.compile(
    r"[km]?wh?|kva|a|%|([千万]?円|yen|jpy|(us)?\$|usd|米?ドル)(/\w+)?|kwh/\w+|単位|units?|[ymdhs/: -]+|-*"
)
# What a heading may have in brackets and still mean the same: the usual unit, or a hint for filling it in.
_REMARK = re.compile(
    r"(単位 ?:? ?)?(kwh?|kva|a|アンペア|%|¥|(円|yen|jpy)(/(kwh?|kva))?)"
    r"|jst|日本時間|西暦|和暦|[ymdhs/:. 年月日-]{4,}"
    r"|必須|任意|required|optional|[半全]角(英?数字?)?|\d+桁|ハイフン(あり|なし)|単位|units?|"
)


@dataclass(frozen=True)
class Shape:
    """A kind of table: each column's name with its other headings, and the columns that must be there.

    `accepts` is a further test of a row of headings, for a table that names alone cannot tell.
    `quantities` are the columns whose values add up, so that one merged cell cannot serve several rows.
    """

    columns: Mapping[str, Sequence[str]]
    required: Sequence[str] = ()
    accepts: Callable[[Sequence[str]], bool] = bool
    quantities: Collection[str] = ()

    def column_of(self, heading: str) -> str | None:
        return self.match(heading)[0]

    def match(self, heading: str) -> tuple[str | None, str]:
        """The column that a heading names, if any, and what had to be dropped from its brackets for that.

        Brackets are first taken as part of the name, so 氏名(カナ) is 氏名カナ before it is 氏名.
        """
        text = plain(heading)
        if column := self._by_key.get(_key(text)):
            return column, ""
        text = _BRACKETED.sub(lambda found: "" if is_remark(found[1]) else found[0], text)
        if column := self._by_key.get(_key(text)):
            return column, ""
        outside, inside = split_unit(text)
        return self._by_key.get(_key(outside)), inside

    def matches(self, headings: Sequence[str]) -> list[tuple[str | None, str]]:
        """`match` for a row of headings. A subclass may let them explain one another."""
        return [self.match(heading) for heading in headings]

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


def is_remark(bracketed: str) -> bool:
    """Whether plain text from a heading's brackets or a unit row leaves the column's meaning as it is."""
    return _REMARK.fullmatch(bracketed.strip()) is not None


def names_from(heading: str) -> list[str]:
    """Column names for a heading that the shape does not know: without its brackets, and with them."""
    outside, inside = split_unit(heading)
    return [re.sub(r"[ _-]+", "_", name) for name in (outside, f"{outside} {inside}".strip()) if outside]


def as_unit(cell: str) -> str | None:
    """The unit that a cell of a unit row gives, which may be empty; None for any other cell."""
    outside, inside = split_unit(cell)
    unit = outside or inside
    return unit.strip("-") if _UNIT.fullmatch(unit) else None


def _key(text: str) -> str:
    # A cell that is all in brackets, such as (kWh), is a unit and no name.
    if _BRACKETED.sub("", text).strip():
        text = _BRACKETED.sub(r"\1", text)
    return re.sub(r"[ _.・*※-]", "", text)
