"""Refuse a fuel price file that says its figures are not actual prices in yen per kl and per tonne."""

import re
from collections.abc import Iterable

from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.tables.headings import as_unit
from common.values import plain
from tariffs.index_values import FUELS

_NAMES = {"crude": "crude|原油", "lng": "lng", "coal": "coal|石炭"}
_TONNE = "t|mt|ton|tonne|トン"
_QUANTITIES = {"crude": "kl|キロリットル", "lng": _TONNE, "coal": _TONNE}
_OTHER_UNIT = re.compile(
    r"[$€£%]|usd|\beur|ドル|dollar|セント|\bcents?\b|ユーロ|[千万億]円|thousand|1,?000"
    r"|(円|yen|jpy|¥) ?(/|per)|bbl|バレル|barrel|btu|\bkg|m3|指数|index|前[月年期]|増減|数量"
)
# 100円単位 is a step of rounding, and "unit price" is 単価.
_UNIT_IN_TITLE = re.compile(
    r"(?:(?<![円銭月])単位|\bunits?\b(?! (?:price|rate)))(.*)"
    r"|\(([^()/]*+/[^()]*+|[千万億]円|us\$|usd|米?ドル)\)"
)
# A title may also speak of the adjustment's unit, the exchange rate or a figure such as 80ドル/bbl.
_NOT_THE_PRICES = re.compile(r"(円|yen|jpy|¥) ?/ ?(kwh|米?ドル|us\$|usd|\$)|\d[^\s,、]*")
_UNIT_COLUMN = re.compile(r"単位|通貨|currency|(^|_)units?$")
_STATUS_COLUMN = re.compile(r"区分|種別|状態|ステータス|status|type|kind")
_FORECAST = re.compile(r"予測|予想|見込|見通し|想定|試算|forecast|estimat|project")
_FILLER = re.compile(rf"単位|units?|{'|'.join(_NAMES.values())}|cif|円|yen|jpy|[\W_のは]")


def check_headings(table: Table) -> None:
    """Check what each price's heading or unit row says."""
    for fuel in FUELS:
        stated = table.unit(fuel)
        rest = _without_right_units(stated, [fuel])
        if _OTHER_UNIT.search(rest) or _FORECAST.search(rest):
            cause = _forecast(stated) if _FORECAST.search(rest) else _other_unit(stated)
            raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(fuel))
        if not _FILLER.sub("", rest):
            table.use_bracket(fuel)


def check_row(row: Row) -> None:
    """Check a row's unit and status columns, if the file has any."""
    for column in row.table.other_columns:
        text = row.text(column)
        if _UNIT_COLUMN.search(column):
            row.table.use(column)
            fuels = [fuel for fuel in FUELS if re.search(_NAMES[fuel], column)] or FUELS
            rest = _without_right_units(plain(text), fuels)
            if _OTHER_UNIT.search(rest) or _FILLER.sub("", rest):
                row.refuse(column, _other_unit(text))
        elif _STATUS_COLUMN.search(column) and _FORECAST.search(plain(text)):
            row.refuse(column, _forecast(text))


def check_notes(table: Table) -> None:
    """Check the units that titles and footnotes state. Call it once the rows have been read."""
    above = dict(enumerate(table.rows_above, 1))
    for number, text in table.notes().items():
        stated = ["".join(found) for found in _UNIT_IN_TITLE.findall(plain(text))]
        stated += filter(None, map(as_unit, above.get(number, [])))
        rest = _NOT_THE_PRICES.sub("", _without_right_units(" ".join(stated), FUELS))
        if _OTHER_UNIT.search(rest):
            table.problems.add(_other_unit(text), row=number)
        elif stated and not _FILLER.sub("", _without_right_units(plain(text), FUELS)):
            table.use_row(number)


def _without_right_units(text: str, fuels: Iterable[str]) -> str:
    quantities = "|".join(_QUANTITIES[fuel] for fuel in fuels)
    return re.sub(rf"(?<![千万億0])(円|yen|jpy|¥) ?(/|per) ?1?({quantities})(?![a-z])", "円", text)


def _other_unit(stated: str) -> Refusal:
    return Refusal(
        "The file says “{unit}”, but prices must be in yen per kl of crude and per tonne of LNG and coal.",
        unit=excerpt(stated),
    )


def _forecast(stated: str) -> Refusal:
    return Refusal("“{value}” marks a forecast. Bills need the published prices.", value=excerpt(stated))
