"""Say what each heading of a contracts file means, among the others of its file."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from billing.contracts.columns import RATE_PREFIX, SHAPE
from billing.contracts.models import SIZE_FIELDS
from billing.workflows.contract_import import parts
from billing.workflows.contract_import.parts import POSTCODE, SITE, Part
from common.tables import Shape, Table
from common.tables.headings import is_remark, names_from, split_unit

# The postcode of the place of use, which is the customer's only if they live there.
SITE_POSTCODE = "site postcode"
SIZE_UNIT = "size unit"
SIZE_UNITS = {"a": "amperes", "アンペア": "amperes", "kva": "kva", "kw": "kw"}

_FORMER = re.compile(r"(旧|前|元|以前).*|.*(変更|転居|移転|切替|改定|引越し?)前.*|old|former|previous|before")
_HINT = re.compile(
    r"漢字|正式名称|フルネーム|姓・?名|敬称略|例.*|\d+(文字|字|桁)(以内|まで)?|新|現|現在|最新|変更後|new|current"
    r"|年月日|日付|日|date|予定|必須項目|入力必須|[半全]角.*数.*|名称|法人名|会社名"
    r"|(円(/kwh?)?([/・]?月)?・?)?(税込み?)?"
)
_SIZE_UNIT = re.compile(r"(契約)?(容量|電力)?の?単位|(size|capacity)?unit")
_UNIT = re.compile(r"(?<![a-z/])([km]?(?:va|wh?)|a|アンペア|%)(?![a-z])")
_OWN_UNITS = {"breaker_amperes": "amperes", "connected_load_kva": "kva"} | {
    name: name for name in SIZE_FIELDS
}
# In these, a value of another kind would pass every check.
_OPEN_TO_MISREADING = ("name", "address", "billing_address", "start", "end", "effective_from", *_OWN_UNITS)
# Nothing is billed by these, so of two that mean the same the first is read, and a bad value is passed over.
OPTIONAL = ("name_kana", "phone", "delivery", "postcode", SITE_POSTCODE, SIZE_UNIT)


@dataclass
class _Heading:
    position: int
    part: Part
    # What its brackets say that is not understood.
    doubt: str = ""
    # Of several that mean the same, the lowest is read.
    distance: int = 1


class _ContractsShape(Shape):
    def matches(self, headings: Sequence[str]) -> list[tuple[str | None, str]]:
        found = [each for position, text in enumerate(headings) if (each := _read(position, text))]
        found += _post_number(found, headings)
        _tell_addresses_apart(found, headings)
        groups: dict[str, list[_Heading]] = defaultdict(list)
        for heading in _nearest(found):
            groups[heading.part.column].append(heading)
        named: list[tuple[str | None, str]] = [(None, "")] * len(headings)
        for group in groups.values():
            for heading, name in zip(group, parts.column_names([each.part for each in group]), strict=True):
                named[heading.position] = (name, heading.doubt)
        return named


FILE_SHAPE = _ContractsShape(columns=SHAPE.columns, required=SHAPE.required)


def has_doubtful_heading(table: Table, column: str) -> bool:
    """Whether a column's bracket or unit row could give its values a meaning that is not understood."""
    units = {SIZE_UNITS.get(unit) for unit in _UNIT.findall(table.unit(column))}
    if column in _OWN_UNITS and units - {_OWN_UNITS[column]}:
        return True
    is_open = parts.whole_of(column) in _OPEN_TO_MISREADING or column.startswith(RATE_PREFIX)
    return is_open and table.positions[column] in table.brackets


def _read(position: int, text: str) -> _Heading | None:
    outside, inside = split_unit(text)
    words = [] if _is_hint(inside) else [word for word in re.split("[ ,、]", inside) if not _is_hint(word)]
    if any(map(_FORMER.fullmatch, words)):
        return None
    column = SHAPE.column_of(outside)
    if column and SHAPE.column_of(inside) == column and inside.isascii() != outside.isascii():
        words = []  # The same heading in the other language.
    said = " ".join(words)
    if column in SIZE_FIELDS and len(units := _UNIT.findall(inside)) == 1 and units[0] in SIZE_UNITS:
        return _Heading(position, Part(SIZE_UNITS[units[0]]), said, 2 if said else 0)
    if parts.KANA.search(outside + said) and "account_holder" in (column, SHAPE.column_of(outside + said)):
        return _Heading(position, Part("account_holder"), distance=-1)
    for spelt in (outside + said, said + outside):
        if part := _part(spelt):
            return _Heading(position, part, distance=0 if SHAPE.column_of(spelt) else 1)
    if not parts.KANA.search(said) and (part := _part(outside)):
        return _Heading(position, part, said, distance=2)
    return None


def _is_hint(text: str) -> bool:
    return is_remark(text) or _HINT.fullmatch(text) is not None


def _part(text: str) -> Part | None:
    key = re.sub("[ _.・/、,-]", "", text)
    if text.startswith(("rate_", "rate ", "rate-")) and not SHAPE.column_of(text):
        return Part(names_from(text)[0])
    if _SIZE_UNIT.fullmatch(key):
        return Part(SIZE_UNIT)
    column = SHAPE.column_of(text) or SHAPE.column_of(re.sub("年月日$", "日", text))
    return parts.part_named(key) or (Part(column) if column else None)


def _post_number(found: list[_Heading], headings: Sequence[str]) -> list[_Heading]:
    """A bare 番号 is Japan Post's only after a 記号. Elsewhere it numbers the rows."""
    symbol = next((each.position for each in found if each.part.column == "post_symbol"), len(headings))
    numbers = [at for at in range(symbol, len(headings)) if split_unit(headings[at])[0] == "番号"]
    return [_Heading(at, Part("post_number")) for at in numbers[:1]]


def _tell_addresses_apart(found: list[_Heading], headings: Sequence[str]) -> None:
    """Settle which address is the place of use, which the customer's, and whose each postcode is."""

    def given(column: str) -> bool:
        return parts.is_address([each.part for each in found if each.part.column == column])

    by_position = {each.position: each for each in found}
    columns = {SITE: "address"}
    if given(SITE) and given("address"):
        columns["address"] = "" if given("billing_address") else "billing_address"
    for heading in list(found):
        part, following = heading.part, by_position.get(heading.position + 1)
        column = columns.get(part.column, part.column)
        if part.rank == POSTCODE:
            # A bare 郵便番号 goes with the address that follows it. `postcode` is the customer's anywhere.
            is_bare = part.column == "address"
            if is_bare and following and not headings[heading.position].isascii():
                is_bare = following.part.column not in ("address", SITE, "billing_address")
                column = columns.get(following.part.column, following.part.column)
            is_site = column == "address" and not is_bare
            heading.part = Part(SITE_POSTCODE if is_site else "postcode")
            heading.distance = 0 if column == "billing_address" else 1
        elif column:
            heading.part = part._replace(column=column)
        else:
            found.remove(heading)


def _nearest(found: list[_Heading]) -> list[_Heading]:
    """Of the headings that mean the same, the most exact. Where they tie, the table refuses the file."""
    alike: dict[tuple[str, int], list[_Heading]] = defaultdict(list)
    for heading in found:
        alike[heading.part.column, heading.part.rank].append(heading)
    kept = []
    for (column, _rank), headings in alike.items():
        least = min(each.distance for each in headings)
        best = [each for each in headings if each.distance == least]
        kept += best[:1] if column in OPTIONAL else best
    return kept
