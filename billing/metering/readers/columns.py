"""What the meter layouts have in common: headings, dates in parts, demand and whose data it is."""

import re
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache

from billing.metering.readers import words
from billing.metering.readers.energy import LARGEST_HALF_HOUR_KWH, PLACES
from common.errors import Refusal, excerpt
from common.tables import Row, Shape, Table
from common.values import is_blank, parse_decimal, parse_month_cell, parse_supply_point, plain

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
    "year": ["年"],
    "month": ["月"],
    "year_month": ["年月"],
    "day": ["日"],
    "hour": ["時"],
    "minute": ["分"],
    "kwh": [
        "usage", "consumption", "energy", "usage kwh", "consumption kwh", "energy kwh",
        "使用量", "ご使用量", "電力量", "使用電力量", "ご使用電力量", "消費電力量", "電力使用量",
        "電気使用量", "受電電力量", "30分値", "30分電力量", "30分使用量",
    ],
    "bought": [
        "import", "grid import", "imported energy", "imported kwh",
        "買電", "買電量", "買電電力量", "主幹買電", "主幹買電量", "購入電力量", "順潮流", "順潮流電力量",
    ],
    "peak_kw": ["peak", "peak demand", "最大需要電力", "最大電力", "最大デマンド"],
    "power_factor": ["力率"],
    "maintenance": ["定期検査", "定期補修", "定期点検", "補修"],
}  # fmt: skip
QUANTITIES = ("kwh", "bought")

_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
_PLAIN_FIGURE = re.compile(r"\d[\d,.:/年月日 -]*")
# What may follow a heading without brackets, as in start_utc or 使用量Wh.
_SUFFIX = re.compile(r"(.*?)[ _]?((?<![a-z])(?:[km]?wh|utc|gmt|jst)|自|至)")
_EDGES = {"start": re.compile(r"開始|^自$|start|begin|from"), "end": re.compile(r"終[了端]|^至$|\bend|^to$")}
_POINT_IN_TITLE = re.compile(
    r"(?:供給地点(?:特定)?番号|supply[ _]?point)[ :=\t]*(\d[\de+.-]*(?: \d{1,4}\b)*)"
)
_CLOCKS = {"start", "end", "slot"}


class MeterShape(Shape):
    """A shape that also knows the headings of meter files by their parts."""

    def match(self, heading: str) -> tuple[str | None, str]:
        column, dropped = super().match(heading)
        if column is None and (found := _SUFFIX.fullmatch(plain(heading))):
            name = found[1] or ("kwh" if found[2] in PLACES else "")
            column, dropped = super().match(name)[0], found[2]
        if column == "kwh" and words.BOUGHT.search(dropped):
            return "bought", dropped
        if column in ("time", "timestamp"):
            column = next((edge for edge, pattern in _EDGES.items() if pattern.search(dropped)), column)
        return column, dropped if column else ""

    def lacks(self, headings: Sequence[str]) -> list[str]:
        found = set(map(self.column_of, headings))
        stand_ins = {
            "date": _has_date_parts(found),
            "end": "last_day" in found,
            "kwh": "bought" in found or (bool(found - {None}) and names_another_quantity(headings)),
        }
        return [name for name in self.required if name not in found and not stand_ins.get(name)]


def names_another_quantity(headings: Sequence[str]) -> bool:
    """Whether a row heads a column of counters, exports or power.

    Such a table is opened to be refused by name. "A column is missing" would only have its heading changed.
    """
    texts = [plain(heading) for heading in headings]
    return any(map(words.quantity_in, texts)) and not any(map(_PLAIN_FIGURE.fullmatch, texts))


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
                table.use_row(number)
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


def join_parts(table: Table) -> None:
    """Let the day's column stand for the date, and the hour's for the time, if they are written in parts."""
    if "date" not in table and "timestamp" not in table and _has_date_parts(table.positions):
        table.name_column(table.positions["day"], "date")
    if "time" not in table and "hour" in table and "date" in table and not {*table.positions} & _CLOCKS:
        table.name_column(table.positions["hour"], "time")


def ignore_all_but(table: Table, *read: str | None) -> None:
    """Have the columns that the shape knows, but that this layout has no use for, named as ignored."""
    kept = {"supply_point", *read, *(part for parts in _joined(table).values() for part in parts)}
    places = {table.positions[column] for column in kept if column and column in table}
    for column in table.shape.columns:
        if column in table and table.positions[column] not in places:
            table.ignore(column)


def rows_of(table: Table, figures: Sequence[str]) -> Iterator[Row]:
    """The table's rows, with dates and times joined, and figures with an ambiguous comma refused."""
    rows = iter(table)
    if joined := _joined(table):
        rows = _with_parts_joined(rows, table, joined)
    return _with_commas_checked(rows, figures) if table.separator == ";" else rows


def _has_date_parts(columns: Container[str | None]) -> bool:
    return "day" in columns and ("year_month" in columns or ("year" in columns and "month" in columns))


def _joined(table: Table) -> dict[str, list[str]]:
    """The columns that `join_parts` made, each with its parts."""
    place, joined = table.positions.get, {}
    if "day" in table and place("date") == place("day"):
        joined["date"] = ["year_month", "day"] if "year_month" in table else ["year", "month", "day"]
    if "hour" in table and place("time") == place("hour"):
        joined["time"] = ["hour", "minute"]
    return joined


def _with_parts_joined(rows: Iterator[Row], table: Table, joined: dict[str, list[str]]) -> Iterator[Row]:
    for row in rows:
        for column, parts in joined.items():
            join = join_date if column == "date" else _join_time
            row.cells[table.positions[column]] = join(*map(row.text, parts))
        yield row


@lru_cache(maxsize=512)
def join_date(*parts: str) -> str:
    """A date's text from its year, month and day, or from its year-and-month and day."""
    texts = [plain(part).rstrip("年月日").removesuffix(".0") for part in parts]
    if len(texts) == 2:
        with suppress(Refusal):
            texts[0] = f"{parse_month_cell(parts[0]):%Y/%m}"
    return "/".join(texts)


@lru_cache(maxsize=256)
def _join_time(hour: str, minute: str) -> str:
    text = plain(hour).removesuffix("時")
    return f"{text}:{plain(minute).removesuffix('分'):0>2}" if text.isdigit() else hour


def _with_commas_checked(rows: Iterator[Row], figures: Sequence[str]) -> Iterator[Row]:
    """Files use semicolons where commas mark decimals, so in those 331,785 could be read either way."""
    for row in rows:
        for column in figures:
            if _THOUSANDS_OR_DECIMALS.fullmatch(text := row.text(column).strip()):
                cause = Refusal(
                    "In a file with semicolons, the comma in “{value}” may mark thousands or decimals. "
                    "Write the number without it.",
                    value=text,
                )
                row.refuse(column, cause)
        yield row


def missing_column(name: str) -> Refusal:
    return Refusal("These columns are missing: {columns}.", columns=name)


def title_lines(table: Table) -> list[str]:
    return ["\t".join(filter(None, map(plain, cells))) for cells in table.rows_above]


def parse_peak(text: str) -> Decimal:
    return parse_decimal(text, unit="kW", places=3, minimum=0, maximum=2 * LARGEST_HALF_HOUR_KWH)


def parse_power_factor(text: str) -> Decimal:
    percent = parse_decimal(text, unit="%", places=3, minimum=0, maximum=100)
    if 0 < percent <= 1:
        raise Refusal("“{value}” looks like a ratio. Give the power factor in percent.", value=excerpt(text))
    return percent
