"""Two sample days, across New Year, in each layout."""

import io
import re
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook

POINT, OTHER_POINT, UNKNOWN_POINT = (f"04{number:020}" for number in (1, 2, 3))
START, END = date(2025, 12, 31), date(2026, 1, 2)
WATT_HOURS = [100 + 7 * slot for slot in range(96)]
KWH = [f"0.{value}" for value in WATT_HOURS]
MOMENTS = [datetime.combine(START, time()) + timedelta(minutes=30 * slot) for slot in range(97)]
DAYS = [(START, KWH[:48]), (START + timedelta(days=1), KWH[48:])]


def clock(slot):
    return f"{slot // 2}:{slot % 2 * 30:02}"


def long(headings, line):
    """`line` is a format of start, end, kwh, wh, number (1 to 48), and the clock times since and until."""
    rows = (
        line.format(
            start=MOMENTS[slot],
            end=MOMENTS[slot + 1],
            kwh=KWH[slot],
            wh=WATT_HOURS[slot],
            number=slot % 48 + 1,
            since=clock(slot % 48),
            until=clock(slot % 48 + 1),
        )
        for slot in range(96)
    )
    return "\n".join([headings, *rows, ""])


def wide(heading=lambda slot: f"{clock(slot)}～{clock(slot + 1)}(kWh)", title="30分使用量"):
    rows = [f"{day:%Y%m%d},髙橋商店,{','.join(values)}" for day, values in DAYS]
    return "\n".join([title, "年月日,ご契約名義," + ",".join(map(heading, range(48))), *rows])


def hourly(period="データ抽出対象期間：2025年12月31日 ～ 2026年1月1日"):
    hours = [f"{(a + b) / 1000:.3f}" for a, b in zip(WATT_HOURS[::2], WATT_HOURS[1::2], strict=True)]
    headings = "".join(f",{hour}-{hour + 1}時" for hour in range(24))
    rows = ["抽出期間合計" + ",9" * 24, " 01/01," + ",".join(hours[24:]), " 12/31," + ",".join(hours[:24])]
    return "\n".join([period, headings, *rows])


def workbook():
    book = Workbook()
    book.active.append([None, "日付", "時刻", "消費電力量", "発電量"])
    book.active.append([None, "-", "-", "kWh", "kWh"])
    for moment, kwh in zip(MOMENTS, KWH, strict=False):
        drifted = moment + timedelta(milliseconds=4 if moment.minute else -4)
        book.active.append([None, drifted, drifted.time(), float(kwh), 9])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def grid_point(number=POINT, extra="", days=DAYS):
    def slots(values):
        return "".join(
            f"<JPMR00014><JP06219>{slot:02}</JP06219><JP06424>{kwh}</JP06424></JPMR00014>"
            for slot, kwh in enumerate(values, 1)
        )

    body = "".join(
        f"<JPMR00013><JP06423>{day:%Y%m%d}</JP06423><JPM00014>{slots(values)}</JPM00014></JPMR00013>"
        for day, values in days
    )
    return f"<JPMR00010><JP06400>{number}</JP06400>{extra}<JPM00013>{body}</JPM00013></JPMR00010>"


def split_point(number=POINT, share="0.05", days=DAYS):
    """A point with a second figure for each half-hour. In `share`, group 1 is the first figure."""
    return re.sub(
        "<JP06424>(.*?)</JP06424>", rf"\g<0><JP06425>{share}</JP06425>", grid_point(number, days=days)
    )


def grid(*points):
    return f"<SBD-MSG><JPMGRP><JPTRM><JPM00010>{''.join(points)}</JPM00010></JPTRM></JPMGRP></SBD-MSG>"


def zipped(text, name="W51220.xml"):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        archive.writestr(ZipInfo(name), text, ZIP_DEFLATED)
    return content.getvalue()


def across(headings="時間帯,2025/12/31,2026/1/1", label=lambda slot: f"{clock(slot)}-{clock(slot + 1)}"):
    """A column for each day."""
    return "\n".join([headings, *(f"{label(slot)},{KWH[slot]},{KWH[slot + 48]}" for slot in range(48))])


def half_hours(values, headings="start,kwh"):
    """These values from New Year on."""
    moments = (MOMENTS[48] + timedelta(minutes=30 * slot) for slot in range(len(values)))
    return "\n".join([headings, *map("{},{}".format, moments, values)])


def sample(name):
    return (Path(__file__).parent / "samples" / name).read_bytes()
