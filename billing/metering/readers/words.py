"""The words by which a meter file says what its values are. Text here has been through `plain`."""

import re
from enum import Enum

from billing.metering.readers.energy import PLACES
from common.errors import Refusal, excerpt


class Quantity(Enum):
    """What a file may hold in place of usage. Each value is the pattern of its words."""

    EXPORT = "売電|逆潮|逆方向|発電|余剰|受給|太陽光|export|generation|feed.?in|solar|reverse|sold"
    # 積算電力量計 is merely the meter's name.
    COUNTER = (
        "積算(?!電力量?計)|累積|累計|通算|指示[数値]|指針|メ[ー-]タ[ー-]?値"
        "|cumulat|accumulat|counter|running.total|register(?!ed)|meter.reading"
    )
    POWER = "デマンド|瞬時|(需要|平均)電力(?!量)|demand|(average|active).power|(?<![a-z])[km]?w(?![a-z])|wh/h"

    def is_in(self, text: str) -> bool:
        return re.search(self.value, text) is not None

    def refusal(self, words: str) -> Refusal:
        if self is Quantity.COUNTER:
            return Refusal(
                "“{words}” means meter counters, not usage. Fetch a file of the kWh used in each half-hour "
                "or period: another heading would not turn counters into usage.",
                words=excerpt(words),
            )
        if self is Quantity.POWER:
            return Refusal(
                "The file holds “{words}”, not usage in kWh. Fetch a file in kWh, or multiply each average "
                "kW by its hours (0.5 for a half-hour) before you change the unit.",
                words=excerpt(words),
            )
        return Refusal(
            "The file holds “{words}”, not usage. Fetch a file of the energy that was bought (買電).",
            words=excerpt(words),
        )


BOUGHT = re.compile("買電|購入|受電|順潮|[順正]方向|import|bought|purchased|delivered|forward")
GENERATION = re.compile("発電|太陽光|generation|solar")
ENERGY_UNIT = re.compile(rf"(?<![a-z])(?:{'|'.join(PLACES)})(?![a-z]|/h)")
ZONE = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|jst|(?:asia|america|europe|australia)/\w+)(?![a-z])"
    "|日本時間|日本標準時|協定世界時|世界標準時"
)
SCALE = re.compile(r"[千万百]|[x×*÷] ?[\d.]|(?<![\d.])(0\.0*1|10+|1,000) ?([km]?wh|倍|$)")

# These are zones only where nothing else could be meant: in a time's brackets, or after "time zone".
_SHORT_ZONE = re.compile(r"^z$|^[+-]\d\d?(?::?\d\d)?$|\b(?:[cemp][sd]t|ces?t|ae[sd]t|[bik]st|sgt)\b")
_SPELLINGS = [
    (re.compile("ワット|watts?"), "w"),
    (re.compile(r"(キロ|kilo|(?<![a-z])k)[ _.・·-]?w"), "kw"),
    (re.compile(r"(メガ|mega|(?<![a-z])m)[ _.・·-]?w"), "mw"),
    (re.compile(r"w(時(?![間刻])|アワ[ー-]|[ _.・·-]?h(ou)?rs?\b|[ _.・·-]h\b)"), "wh"),
]
_HARMLESS = re.compile(
    r"(/ ?)?(30 ?(分間?|min(ute)?s?)|1 ?時間|コマ|月|month)(ごと|毎|値)?"
    rf"|実績値?|確定値?|actual|合計|total|乗率(適用|換算)?[済後]み?|単位|units?|{BOUGHT.pattern}|流|電力量?"
)
_ALTERING = re.compile(
    r"予[測想定]|計画|見込|目標|推[定計]|補[完正]|[前昨][年月日]|平均|最[大小]|差引|相殺|無効|損失|乗率|換算"
    r"|forecast|predict|estimat|target|previous|last.year|average|reactive|scaled|pulse|パルス"
    r"|\d ?[km]?wh|円|%|m3|co2|/ ?[a-z日時分]"
    r"|(?<![a-z])(yen|jpy|net|plan(ned)?|max|min|avg|gwh|[kmg]?j|k?varh?|k?vah?|k?[av]|kg)(?![a-z])"
)


def quantity_in(text: str) -> Quantity | None:
    return next((quantity for quantity in Quantity if quantity.is_in(text)), None)


def with_unit_symbols(text: str) -> str:
    """The text with units such as キロワット時 and kW·h written as symbols."""
    for spelling, symbol in _SPELLINGS:
        text = spelling.sub(symbol, text)
    return text


def read_qualifier(text: str) -> tuple[set[str], str]:
    """The energy units in a bracket or a unit's cell, and any words left over that change nothing.

    Raises `Refusal` if it makes the values anything but usage, or looks as if it might.
    """
    symbols = with_unit_symbols(text)
    if quantity := quantity_in(symbols):
        raise quantity.refusal(text)
    rest = _HARMLESS.sub(" ", ZONE.sub(" ", symbols)).strip()
    if SCALE.search(rest) or _ALTERING.search(rest):
        raise not_understood(text)
    return set(ENERGY_UNIT.findall(rest)), ENERGY_UNIT.sub("", rest).strip(" :,、・/")


def zones_in(qualifier: str) -> list[str]:
    return ZONE.findall(qualifier) or _SHORT_ZONE.findall(qualifier)


def not_understood(words: str) -> Refusal:
    return Refusal(
        "“{words}” may change what the values mean, and is not understood. "
        "Only measured usage in kWh, Wh or MWh can be imported.",
        words=excerpt(words),
    )


def contradiction(one: str, other: str) -> Refusal:
    return Refusal(
        "The file says both “{one}” and “{other}” of the same values. Correct the one that is wrong.",
        one=excerpt(one),
        other=excerpt(other),
    )
