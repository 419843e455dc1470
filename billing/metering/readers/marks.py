"""Columns that say what each row's values are: their unit, direction, status or time zone."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timezone
from enum import Enum, auto
from functools import partial

from billing.metering.readers import words
from billing.metering.readers.words import Quantity
from common.errors import Refusal, excerpt
from common.tables import Table
from common.tables.headings import split_unit
from common.values import is_blank, parse_bool, parse_zone, plain


class Status(Enum):
    """What a row's values are. Where its columns differ, the later status here holds."""

    MEASURED = auto()
    PROVISIONAL = auto()
    ESTIMATED = auto()
    MISSING = auto()
    EXPORTED = auto()


@dataclass(frozen=True, slots=True)
class Mark:
    """What a row's other cells say of its values. `unit` is empty where the cell for it is."""

    status: Status = Status.MEASURED
    unit: str | None = None
    zone: timezone | None = None

    @property
    def is_read(self) -> bool:
        return self.status is Status.MEASURED or self.status is Status.PROVISIONAL

    def joined(self, other: "Mark") -> "Mark":
        status = max(self.status, other.status, key=lambda status: status.value)
        if self.unit and other.unit and self.unit != other.unit:
            raise words.contradiction(self.unit, other.unit)
        unit = self.unit if other.unit is None else self.unit or other.unit
        return Mark(status, unit, self.zone or other.zone)


Reader = Callable[[str], Mark]

# What a heading may begin with and still be about the usage, unlike 休日フラグ or 請求ステータス.
_OWN = (
    "(?:(?:データ|計量|計測|測定|収集|検針|取得|通信|使用量|電力量|30分値|値"
    "|data|meter|reading|usage|energy) ?)?"
)
_FLAG = r"(?: ?(?:フラグ|区分|有無|コ[ー-]ド|コマ数|数|flag|flg|code|count))"
_STATUS_WORDS = {
    Status.ESTIMATED: "推定|推計|補完|補間|予測|^(?:計画|見込み?)値?$|estimat|interpolat|substitut|forecast",
    Status.MISSING: (
        "欠測|欠損|欠落|未(?:取得|収集|計測|計量|検針|受信)|データなし|異常|エラ[ー-]|失敗|無効|取消|削除"
        r"|missing|no.?data|invalid|error|fail|cancel|delete|^ng$|^bad$"
    ),
    Status.PROVISIONAL: "速報|暫定|未確定|provisional|preliminary",
}
_SOUND = re.compile(
    r"(正常|通常|確定|確報|実績|実測|計量|計測|有効|成功|良好?|(取得|収集|検針|計量)?済み?|完了)(値|デ[ー-]タ)?"
    r"|なし|無し?|ok|good|valid|normal|actual|measured|final|confirmed|success|0+"
)
_ANY_STATUS = "|".join(_STATUS_WORDS.values())
_DENIED = re.compile(
    rf"(?:{_ANY_STATUS})(?:値|フラグ)?[ :はで]*(?:なし|無し|ない|ありません)"
    rf"|\b(?:no|not|non)[ -](?:{_ANY_STATUS})|error.free"
)
_USED = re.compile(
    rf"(主幹)?({words.BOUGHT.pattern}|使用|消費|需要|供給|順|30分)?流?(電力)?量?値?"
    r"|import(ed|s)|consum\w+|usage|buy|in|energy|electricity|電気"
)
_EXPORTED = re.compile(rf"(主幹)?(({Quantity.EXPORT.value})(ed|s|流)? ?)+(電力|energy)?量?値?")
_COUNTED = re.compile(rf"({Quantity.COUNTER.value})\w{{0,5}}")
_REMARKS = re.compile(
    "区分|種別|種類|項目|備考|摘要|メモ|注記|コメント|note|remark|comment|memo|type|kind|^$"
)
_ABOUT_THE_CUSTOMER = re.compile(
    "名|住所|場所|契約|プラン|メニュー|料金|単価|金額|name|address|plan|tariff|price"
)


def mark_readers(table: Table, *, usage: int | None) -> dict[int, Reader]:
    """How to read each column that can qualify the values, by position. `usage` is their first column's."""
    first = table.peek()
    has_counters = any(Quantity.COUNTER.is_in(plain(heading)) for heading in table.headings)
    unread = table.ignored | {place for place, heading in enumerate(table.headings) if not heading.strip()}
    read = {table.positions.get(column) for column in table.shape.columns}
    readers: dict[int, Reader] = {}
    for position in sorted(unread - read):
        name = split_unit(table.headings[position])[0].replace("_", " ")
        reader = _reader_for(name)
        # Beside the counters that it multiplies, a multiplier has been applied already.
        if reader and not (reader is _multiplier and has_counters):
            readers[position] = reader
        elif _REMARKS.search(name) and not _ABOUT_THE_CUSTOMER.search(name.removesuffix("目名")):
            readers[position] = _remark
        elif first and not (
            plain(first.cells[position])[:1].isdigit()
            or words.quantity_in(name)
            or _ABOUT_THE_CUSTOMER.search(name)
        ):
            readers[position] = _any_cell
    # Of several unit columns, the usage's is the next one after it.
    units = [position for position, reader in readers.items() if reader is _unit]
    own = None if usage is None else min(units, key=lambda place: (place < usage, place), default=None)
    readers = {place: reader for place, reader in readers.items() if place == own or place not in units}
    table.ignored -= {place for place, reader in readers.items() if reader not in (_remark, _any_cell)}
    return readers


def heads_marks(heading: str) -> bool:
    return _reader_for(split_unit(heading)[0].replace("_", " ")) is not None


def gives_directions(readers: dict[int, Reader]) -> bool:
    return _kind in readers.values()


def _reader_for(name: str) -> Reader | None:
    flags = [*_STATUS_WORDS.items(), (Status.EXPORTED, f"(?:売電|逆潮流?|export)(?={_FLAG})")]
    for status, pattern in flags:
        if re.fullmatch(rf"(is )?{_OWN}({pattern})(ed|値)?{_FLAG}?", name):
            return partial(_flag, if_set=status, if_not=Status.MEASURED)
    for status, pattern in [(Status.MISSING, "有効|valid"), (Status.PROVISIONAL, "確定|final")]:
        if re.fullmatch(rf"(is )?{_OWN}({pattern}){_FLAG}?", name):
            return partial(_flag, if_set=Status.MEASURED, if_not=status)
    for reader, pattern in (
        (_unit, rf"{_OWN}(単位|units?|uom|unit of measure(ment)?)"),
        (_zone, "タイムゾ[ー-]ン|時差|time ?zone|tz|(utc )?offset"),
        (_multiplier, rf"{_OWN}(乗率|倍率|係数|multiplier|scale( factor)?|factor)"),
        (_status, rf"{_OWN}((状態|状況|ステ[ー-]タス|品質|結果|status|quality){_FLAG}?|フラグ|flag)"),
        (_kind, rf"{_OWN}(潮流|方向|潮流方向|売買|買売|順逆|direction|flow( direction)?){_FLAG}?"),
        (_kind, r"(データ|計量|計測|測定|電力量?|値|data|reading|value) ?(種別|種類|区分|項目|type)"),
    ):
        if re.fullmatch(pattern, name):
            return reader
    return None


def _status_in(text: str) -> Status | None:
    if _SOUND.fullmatch(text):
        return Status.MEASURED
    rest, denials = _DENIED.subn("", text)
    found = (status for status, pattern in _STATUS_WORDS.items() if re.search(pattern, rest))
    return next(found, Status.MEASURED if denials else None)


def _is_empty(text: str) -> bool:
    return not text.strip("-")


def _status(text: str) -> Mark:
    if status := Status.MEASURED if _is_empty(text) else _status_in(text):
        return Mark(status)
    raise Refusal(
        "The status “{value}” is not understood. Write 正常 for a measured value, or 欠測 for a missing one.",
        value=excerpt(text),
    )


def _flag(text: str, *, if_set: Status, if_not: Status) -> Mark:
    if _is_empty(text):
        return Mark(if_not)
    if text.isdecimal() or text == "*":
        return Mark(if_set if text.strip("0") else if_not)
    # A cross may say "no" as well as "failed".
    if text != "×" or if_set is Status.MEASURED:
        with suppress(Refusal):
            return Mark(if_set if parse_bool(text) else if_not)
    return _kind(text) if if_set is Status.EXPORTED else _status(text)


def _unit(text: str) -> Mark:
    if is_blank(text):
        return Mark(unit="")
    units, left_over = words.read_qualifier(text)
    if left_over or len(units) != 1:
        raise words.not_understood(text)
    return Mark(unit=units.pop())


def _zone(text: str) -> Mark:
    return Mark() if is_blank(text) else Mark(zone=parse_zone(next(iter(words.zones_in(text)), text)))


def _multiplier(text: str) -> Mark:
    if is_blank(text) or re.fullmatch(r"[x×]?1(\.0*)?倍?", text):
        return Mark()
    raise Refusal(
        "The multiplier is {value}, and the file does not show whether the values include it. "
        "Multiply them if they do not, and then delete this column.",
        value=excerpt(text),
    )


def _kind(text: str) -> Mark:
    name, bracket = split_unit(text)
    if Quantity.EXPORT.is_in(text) or name in ("逆", "売", "out", "sell"):
        return Mark(Status.EXPORTED)
    if quantity := words.quantity_in(text):
        raise quantity.refusal(text)
    mark = Mark(unit=min(words.read_qualifier(bracket)[0], default=None))
    if _is_empty(name) or name == "買" or _USED.fullmatch(name):
        return mark
    if not name.isdecimal() and (status := _status_in(name)):
        return replace(mark, status=status)
    raise words.not_understood(text)


def _remark(text: str) -> Mark:
    if re.match("デマンド|瞬時|需要電力$|demand$", text):
        raise Quantity.POWER.refusal(text)
    return Mark(_status_in(text) or Status.MEASURED).joined(_any_cell(text))


def _any_cell(text: str) -> Mark:
    """Under a heading that is not known, only a cell that is wholly a unit, a zone or a quantity counts."""
    name, bracket = split_unit(text)
    if _EXPORTED.fullmatch(name):
        return Mark(Status.EXPORTED)
    if _COUNTED.fullmatch(name):
        raise Quantity.COUNTER.refusal(text)
    if words.ZONE.fullmatch(text):
        return _zone(text)
    if name and _USED.fullmatch(name):
        return _kind(text)
    return _unit(text) if re.fullmatch("[km]?wh|[km]w", name or bracket) else Mark()
