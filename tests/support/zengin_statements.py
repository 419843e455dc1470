"""Zengin's transfer notice (type 01) and statement (type 03), written field after field."""

from datetime import date
from typing import NamedTuple


class Transfer(NamedTuple):
    day: date
    yen: int
    name: str
    edi: str = ""
    code: str = ""
    cancels: bool = False


def _day(day):
    return f"{day.year - 2018:02}{day:%m%d}"


def _file(kind, account, data, trailer, separator):
    header = f"1{kind}0{'080301' * 3}9999{'ﾐﾎﾝ':15}001{'ﾎﾝﾃﾝ':15}{account}ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ"
    return separator.join(record.encode("cp932").ljust(200) for record in (header, *data, f"8{trailer}", "9"))


def _totals(rows, width):
    sides = ([row.yen for row in rows if row.cancels == cancels] for cancels in (False, True))
    return "".join(f"{len(side):06}{sum(side):0{width}}" for side in sides)


def notice(*rows, separator=b"\r\n"):
    data = [
        f"2{serial % 10**6:06}{_day(row.day) * 2}{row.yen:010}{0:010}{row.code:0>10}{row.name:48}"
        f"{'ﾐﾎﾝ':15}{'ﾎﾝﾃﾝ':15}{row.cancels:d}{row.edi:20}"
        for serial, row in enumerate(rows, 1)
    ]
    return _file("01", "10012345", data, _totals(rows, 12), separator)


def statement(*rows, separator=b"\r\n"):
    data = [
        f"2{serial:08}{_day(row.day) * 2}{219 if row.cancels else 111}{row.yen:012}{0:012}{'':23}"
        f"{row.code:0>10}{row.name:48}{'ﾐﾎﾝ':15}{'ﾎﾝﾃﾝ':15}{'ﾌﾘｺﾐ':20}{row.edi:20}"
        for serial, row in enumerate(rows, 1)
    ]
    return _file("03", "00010000012345", data, _totals(rows, 13), separator)
