"""What the meter layouts have in common: headings, units, demand and whose data it is."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache

from billing.metering.readers.energy import LARGEST_HALF_HOUR_KWH, PLACES
from common.errors import Refusal, excerpt
from common.tables import Row, Table
from common.values import is_blank, parse_decimal, parse_supply_point, plain

COLUMNS = {
    "supply_point": [
        "supply point number", "supply point id", "供給地点特定番号", "供給地点番号", "供給地点", "地点番号",
    ],
    "start": [
        "start time", "start date", "from", "period start", "interval start",
        "開始", "開始日", "開始日時", "開始時刻", "開始時間",
    ],
    "end": [
        "end time", "end date", "to", "period end", "interval end",
        "終了", "終了日", "終了日時", "終了時刻", "終了時間",
    ],
    "date": ["日付", "年月日", "月日", "対象日", "対象年月日", "使用日", "ご使用日", "計測日", "取得日"],
    "timestamp": ["datetime", "日時", "年月日時", "計測日時", "日付時刻"],
    "time": ["時刻", "時間", "時間帯", "計測時刻"],
    "slot": ["コマ", "コマ番号", "時刻コード"],
    "kwh": [
        "usage", "consumption", "energy", "usage kwh", "consumption kwh", "energy kwh",
        "使用量", "ご使用量", "電力量", "使用電力量", "ご使用電力量", "消費電力量", "電力使用量",
        "電気使用量", "買電量", "買電電力量", "受電電力量", "30分値", "30分電力量", "30分使用量",
    ],
    "peak_kw": ["peak", "peak demand", "最大需要電力", "最大電力", "最大デマンド"],
    "power_factor": ["力率"],
    "maintenance": ["定期検査", "定期補修", "定期点検", "補修"],
}  # fmt: skip

_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
_UNIT = re.compile(r"(?<![a-z])[km]?wh?(?![a-z])")
_NOT_USAGE = re.compile(
    "発電|売電|逆潮|指示数|積算|累計|generation|export|cumulative|円|yen|%|m3|[千万]|1000"
)
_UNIT_IN_TITLE = re.compile(r"単位[ :\t]*([a-z]+)|^[^\t]*(?:使用量|電力量|デマンド) ?\(([a-z]+)\)$")
_POINT_IN_TITLE = re.compile(
    r"(?:供給地点(?:特定)?番号|supply[ _]?point)[ :=\t]*(\d[\de+.-]*(?: \d{1,4}\b)*)"
)


class PointSource:
    """Finds a row's supply point: in its column, else in the title rows, else as the user gave it."""

    def __init__(self, table: Table, given: str | None) -> None:
        self._given = given
        self._default = self._in_title(table) or given
        if not self._default and "supply_point" not in table:
            raise table.problems.fatal(
                Refusal(
                    "The file names no supply point. Give its number in the form, or with --supply-point."
                )
            )

    def of(self, row: Row) -> str | None:
        text = row.text("supply_point")
        if self._default and not text[:1].isdigit() and is_blank(text):
            return self._default
        return row.require("supply_point", parse_own_point, given=self._given)

    def _in_title(self, table: Table) -> str | None:
        for number, line in enumerate(title_lines(table), 1):
            if "supply_point" not in table and (match := _POINT_IN_TITLE.search(line)):
                try:
                    return parse_own_point(match[1], given=self._given)
                except Refusal as refusal:
                    raise table.problems.fatal(refusal, row=number) from refusal
        return None


# Large enough for a file that goes through every point for each half-hour.
@lru_cache(maxsize=2**17)
def parse_own_point(text: str, *, given: str | None) -> str:
    """Parse a supply point number, refusing any but `given` if the user gave one."""
    number = parse_supply_point(text)
    if given and number != given:
        raise Refusal("This is supply point {number}, not {given} as you said.", number=number, given=given)
    return number


def rows_of(table: Table, figures: Sequence[str]) -> Iterator[Row]:
    """Yield the table's rows, refusing figures with an ambiguous comma.

    Files use semicolons where commas mark decimals, so in those 331,785 could be read either way.
    """
    for row in table:
        if table.separator == ";":
            for column in figures:
                if _THOUSANDS_OR_DECIMALS.fullmatch(text := row.text(column).strip()):
                    cause = Refusal(
                        "In a file with semicolons, the comma in “{value}” may mark thousands or decimals. "
                        "Write the number without it.",
                        value=text,
                    )
                    row.refuse(column, cause)
        yield row


def title_lines(table: Table) -> list[str]:
    return ["\t".join(filter(None, map(plain, cells))) for cells in table.rows_above]


def energy_unit(table: Table, column: str) -> str:
    """A column's unit: kWh unless the file says otherwise. Power and generation are refused."""
    stated = table.unit(column)
    if not _UNIT.search(stated):
        found = filter(None, map(_UNIT_IN_TITLE.search, title_lines(table)))
        stated = " ".join([stated, *(match[1] or match[2] for match in found)])
    match = _UNIT.search(stated)
    unit = match[0] if match else "kwh"
    if unit not in PLACES or _NOT_USAGE.search(stated):
        cause = Refusal("The column holds “{unit}”, not usage in kWh.", unit=excerpt(stated.strip()))
        raise table.problems.fatal(cause, row=table.heading_row, column=table.heading(column))
    return unit


def parse_peak(text: str) -> Decimal:
    return parse_decimal(text, unit="kW", places=3, minimum=0, maximum=2 * LARGEST_HALF_HOUR_KWH)


def parse_power_factor(text: str) -> Decimal:
    percent = parse_decimal(text, unit="%", places=3, minimum=0, maximum=100)
    if 0 < percent <= 1:
        raise Refusal("“{value}” looks like a ratio. Give the power factor in percent.", value=excerpt(text))
    return percent
