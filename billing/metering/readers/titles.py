"""What a title row or a footnote says of a meter file's values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from billing.metering.readers import words
from billing.metering.readers.words import Quantity
from common.tables.headings import split_unit
from common.values import plain

_LONGEST_TITLE = 400
_SPACED_OUT = re.compile(r"(?<![^ \t])((?:[^\x00-\x7f] ){2,}[^\x00-\x7f])")
# The parts of a title that speak of something other than the values below it. Each is tried only from
# the start of a word, cell or sentence, or a long title would take cubic time.
_ASIDE = re.compile(
    # A customer's name, place or plan.
    r"(?<![^\t ])[^\t ]*((?<!項目|帳票)(?<!データ)名[義称]?|住所|場所|番号|プラン|メニュー|契約[^\t :]*"
    r"|name|address|site|customer|plan) ?(:\t?|\t)[^\t]*"
    r"|(?<![^\t ])[^\t ]*(会社|\(株\)|発電所|様|御中)[^\t ]*"
    # A figure of its own, such as the month's exports.
    r"|(?<![^\t])[^\t]*[^\t\d] ?(:\t? ?|\t)"
    r"((?!20\d+(\t|$))[\d,.]+ ?([km]?wh?|円|%)?|あり|なし|有|無)(?=\t|$)"
    r"|(?<![^\t ])[^\t ]* ?(?<![\d.(×x])(?!0\.0*1 ?k|10+ ?k)\d[\d,.]* ?[km]?wh?"
    # When the file was made.
    r"|((作成|出力|生成|ダウンロード)日時?|(generated|created|exported) (at|on))[ :\t]+[^\t]*"
    # A sentence on what the values are not, or on how they were worked out.
    r"|(?<![^\t。])[^\t。]*"
    r"(含みません|含まれ(ません|てい)|含まない|含まず|除[くきい]|では(ありません|ない)|対象外|の差|算出"
    r"|\bnot\b|exclud|difference)[^\t。]*"
)
_UNIT_LABEL = re.compile(r"(?:(?<![分間日月金額計])単位[ :=\tは]+|\bunits? ?[:=\t][ \t]*)([^\t)]+)")
_UNIT_IN_A_CAPTION = re.compile(
    r"(?<=[(\[【])[^()\[\]【】]{0,8}(?<![a-z/])[km]?wh?(?:/h)?(?=[)\]】])"
    r"|[千万]?(?<![a-z\d/])(?:[km]?wh|[km]w)(?:/h)?(?![a-z])"
)
_ZONE_LABEL = re.compile(r"(?:タイムゾ[ー-]ン|時差|time ?zone)[ :=\tは]+([^\t]+)")
# Narrower than in a heading: "Usage export" and "Meter readings" are ordinary titles.
_EVERYDAY_WORDS = re.compile(
    r"(?<!energy )(?<!solar )(?<!grid )(?<!\()\bexport(s|ed)?\b(?! \(?(energy|power|electricity|kwh))"
    r"|meter.readings?|register|太陽光(?!発電)|発電(設備|機)|(?<![a-z])[km]?w(?![a-z])"
)
_USAGE = re.compile(rf"使用(電力)?量|消費|usage|consum|{words.BOUGHT.pattern}")
_SUMMARY = re.compile("合計|最大|契約|(売電|発電|逆潮|デマンド)[^は]{0,8}(は|が|の場合)")
_FORECAST = re.compile(
    "予測|予想|計画値|見込|無効電力|forecast|reactive"
    "|^(?!.*(電|electric))((都市|lp)?(ガス|水道|灯油)の?ご?使用量|(gas|water) (usage|consumption))"
)


@dataclass(frozen=True, slots=True)
class Title:
    """A title row or a footnote, without its asides. Tabs part its cells."""

    row: int
    text: str

    @classmethod
    def of(cls, row: int, cells: Sequence[str]) -> "Title":
        line = "\t".join(filter(None, map(plain, cells)))[:_LONGEST_TITLE]
        line = _SPACED_OUT.sub(lambda found: found[0].replace(" ", ""), line)
        return cls(row, _ASIDE.sub("", words.with_unit_symbols(line)).strip())

    def units(self) -> list[str]:
        """What it gives as the unit, which may be no unit of energy."""
        if labelled := _UNIT_LABEL.findall(self.text):
            return labelled
        captions = (cell for cell in self.text.split("\t") if not re.search("契約|最大|単価", cell))
        return [unit for cell in captions for unit in _UNIT_IN_A_CAPTION.findall(cell)]

    def zones(self) -> list[str]:
        return words.ZONE.findall(self.text) or _ZONE_LABEL.findall(self.text)

    def quantities(self) -> Iterator[tuple[Quantity, str]]:
        """Whatever it names in place of usage, with the cell that does."""
        for cell in self._captions():
            for part in split_unit(_EVERYDAY_WORDS.sub("", cell)):
                quantity = words.quantity_in(part)
                # "使用量・売電量" heads a file of both, but "積算使用量" is a counter.
                if quantity and (quantity is Quantity.COUNTER or not _USAGE.search(part)):
                    yield quantity, cell

    def forecasts(self) -> list[str]:
        """The cells that call the values a forecast, reactive energy, gas or water."""
        return [cell for cell in self._captions() if _FORECAST.search(cell) and "実績" not in cell]

    def _captions(self) -> list[str]:
        return [cell for cell in self.text.split("\t") if not _SUMMARY.search(cell)]
