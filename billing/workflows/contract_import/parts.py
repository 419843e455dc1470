"""Names and addresses that a file gives in several columns: which part a heading names, and joining them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from billing.contracts.parsers import is_placeholder, one_line, parse_line
from common.errors import Refusal, excerpt
from common.values import plain

# The place of use, where the heading says so. A plain 住所 is that only if the file has no such column.
SITE = "site"
# The parts' ranks, which are the order of joining. 住所1, 住所2 and so on follow the whole.
POSTCODE, FAMILY, GIVEN, CITY, WHOLE, BLOCK, BUILDING = 0, 1, 2, 20, 50, 60, 70

KANA = re.compile(
    "([半全]角)?(フリガナ|ふりがな|ヨミガナ|よみがな|カタカナ|ひらがな|カナ|かな|ヨミ|よみ|読み|(furig|k)ana)"
)
_WHO = "ご?契約者|お?客(?:さま|様)|顧客|需要家|customer"
_NAME = re.compile(
    rf"(?P<who>{_WHO})?の?"
    r"(?P<noun>氏名(?:名称)?|お?名前|名称|(?:ご?契約|(?<=.))名義|(?:full)?name|(?<=.)名)?"
    r"(?:(?P<family>姓|氏|名字|苗字|セイ|せい|(?:last|family|sur)name|(?<=.)1)"
    r"|(?P<given>名|メイ|めい|(?:first|given)name|(?<=.)2))?"
)
_ADDRESS_WORDS = {
    POSTCODE: "郵便番号|〒|post(?:al)?code|zip(?:code)?",
    10: "都道府県|prefecture",
    CITY: "市区町村|市町村|区市町村|市区郡|市区|郡市区|city",
    30: "町域|町名|町字|大字|town",
    40: "丁目",
    BLOCK: "番地|地番|それ以降|その他|street(?:address)?",
    65: "号(?!室)",
    BUILDING: "建物|マンション|アパート|ビル|方書き?|building(?:name)?",
    80: "部屋番号|号室|room(?:number)?",
}
_ADDRESS_WORD = re.compile("|".join(f"(?P<r{rank}>{words})" for rank, words in _ADDRESS_WORDS.items()))
_ADDRESS = re.compile(
    r"(?:(?P<site>ご?(?:使用|利用|需要|供給|設置)(?:場所|先|地点?)|site|supply|service)"
    r"|(?P<billing>ご?請求先|(?:請求書)?(?:送付|郵送)先|billing|mailing|customer(?=address))"
    rf"|{_WHO})?の?(?P<noun>[ご現]?住所|所在地|address(?:line)?)?(?P<number>[1-9])?"
    rf"(?P<words>(?:(?:{'|'.join(_ADDRESS_WORDS.values())})名?){{0,6}})"
    r"(?:(?P<onward>以降|以下)|など|等|(?P<all>から|まで|を?含む|以外))?"
)
_MADE_A_DATE = re.compile(r"\d+月\d+日|\d{4}/\d+/\d+|20\d\d-\d\d-\d\d.*|\d+-[a-z]{3}|[a-z]{3}-\d\d")


class Part(NamedTuple):
    """A column, or one part of it."""

    column: str
    rank: int = WHOLE
    # The rank of the last thing that it holds, where a heading names several, as 都道府県・市区町村 does.
    reach: int = WHOLE
    # 契約者名 and 名前 are whole names, except beside a 姓.
    may_be_given_name: bool = False


def part_named(key: str) -> Part | None:
    """The part of a name or address that a heading names. `key` is plain, with no brackets or spaces."""
    return _name_part(key) or _address_part(key)


def is_address(parts: Sequence[Part]) -> bool:
    """Whether these add up to an address, as a city or a building alone does not."""
    parts = [part for part in parts if part.rank != POSTCODE]
    return any(part.rank <= WHOLE + 1 for part in parts) and any(part.reach > CITY for part in parts)


def column_names(parts: Sequence[Part]) -> list[str | None]:
    """The names under which one column's parts are read: None for those that are not needed, or too few."""
    column, ranks = parts[0].column, [part.rank for part in parts]
    if set(ranks) == {WHOLE}:
        return [column] * len(parts)
    if column.endswith("address"):
        return [f"{column} {rank}" if is_address(parts) else None for rank in ranks]
    if FAMILY in ranks and GIVEN not in ranks:
        ranks = [GIVEN if part.may_be_given_name else part.rank for part in parts]
    if WHOLE in ranks:
        return [column if rank == WHOLE else None for rank in ranks]
    return [f"{column} {rank}" if {FAMILY, GIVEN} <= set(ranks) else None for rank in ranks]


def whole_of(name: str) -> str:
    """The column that one of `column_names` is, or is a part of."""
    return re.sub(r" \d+$", "", name)


def rank_of(name: str) -> int:
    return int(name.rpartition(" ")[2])


def parse_part(text: str) -> str:
    if _MADE_A_DATE.fullmatch(plain(text)):
        raise Refusal(
            "“{value}” has become a date in a spreadsheet. Format the column as text and enter it again.",
            value=excerpt(text),
        )
    return "" if is_placeholder(text) else parse_line(one_line(text), max_length=200)


def join(column: str, texts: dict[int, str]) -> str:
    """Join the parts that a row has, which are keyed by rank."""
    if not column.endswith("address"):
        return " ".join(text for _rank, text in sorted(texts.items()))
    whole, joined = plain(texts.get(WHOLE, "")), ""
    for rank, text in sorted(texts.items()):
        # Beside a whole address, a column such as 都道府県 often only repeats some of it.
        if rank != WHOLE and plain(text) in whole and not re.fullmatch(r"\d\d?", text):
            continue
        if joined[-1:].isdigit() and text[0].isdigit() and BLOCK <= rank < BUILDING:
            joined += "-"
        elif joined and (rank >= BUILDING or re.match("[0-9a-z,]", plain(joined[-1]))):
            joined += " "
        joined += text
    return joined


def _name_part(key: str) -> Part | None:
    bare = KANA.sub("", key)
    found = _NAME.fullmatch(bare)
    if not found:
        return None
    is_kana = bare != key or bare.endswith(("セイ", "せい", "メイ", "めい"))
    column = "name_kana" if is_kana else "name"
    if found["family"] or found["given"]:
        return Part(column, FAMILY if found["family"] else GIVEN)
    if found["noun"] or is_kana or bare.endswith("契約者"):
        return Part(column, may_be_given_name=found["noun"] in ("名", "名前"))
    return None


def _address_part(key: str) -> Part | None:
    found = _ADDRESS.fullmatch(key)
    if not found:
        return None
    ranks = [int(str(word.lastgroup)[1:]) for word in _ADDRESS_WORD.finditer(found["words"])]
    is_named = found["noun"] or (found["site"] or "").endswith("場所")
    if not is_named and (not ranks or key == "その他"):
        return None
    column = SITE if found["site"] else "billing_address" if found["billing"] else "address"
    if found["number"]:
        return Part(column, WHOLE + int(found["number"]))
    if not ranks or found["all"]:
        return Part(column)
    return Part(column, ranks[0], BUILDING if found["onward"] else ranks[-1])
