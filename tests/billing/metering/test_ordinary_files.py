"""Files that are awkward, but that people really have."""

import io
from datetime import date, datetime, time, timedelta
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

from billing.metering.models import UsageMonth
from common.tables import BadFile
from tests.billing.metering import files
from tests.billing.metering.files import (
    DAYS,
    OTHER_POINT,
    POINT,
    START,
    WATT_HOURS,
    clock,
    grid,
    grid_point,
    long,
)
from tests.billing.metering.test_layouts import days_from

RANGES = [f"{clock(slot)}〜{clock(slot + 1)}" for slot in range(48)]
TIMES = [time(slot // 2, slot % 2 * 30) for slot in range(48)]
ROWS = [[datetime.combine(day, time()), *map(float, values)] for day, values in DAYS]
APRIL = days_from(date(2025, 4, 1), 30)


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def portal_export():
    wide_digits = str.maketrans("0123456789.", "０１２３４５６７８９．")
    lines = [
        "３０分値一覧（見本）",
        "",
        "\t".join(["", "年月日", "曜日", *RANGES, "合計"]),
        "\t".join(["", "", "", *["kWh"] * 49]),
        "\t".join(["", "令和7年12月31日", "水", *DAYS[0][1], "12.696"]),
        "\t".join(["", "R8.1.1", "木", *DAYS[1][1], "28.824"]).translate(wide_digits),
        "\t".join(["", "合計", "", *["1,000"] * 49]),
        "※速報値です",
    ]
    return "\r\n".join(lines).encode("utf-16")


ORDINARY = {
    "titles, units, totals and eras": portal_export(),
    "date and time cells": workbook(data=[["30分値"], ["日付", *TIMES], *ROWS]),
    "time cells up to 24:00": workbook(data=[["日付", *TIMES[1:], timedelta(days=1)], *ROWS]),
    "a notes sheet": workbook(表紙=[["見本"], ["日付", "使用した日"]], data=[["日付", *RANGES], *ROWS]),
    "an example sheet": workbook(
        記入例=[["日付", *RANGES], [START, *[9] * 48]],
        data=[["日付", *RANGES], *ROWS],
        blank=[["start", "kwh"]],
    ),
    "a sheet a month": workbook(Dec=[["日付", *RANGES], ROWS[0]], Jan=[["日付", *TIMES], ROWS[1]]),
    "an export column": long("日時;売電量(kWh);買電量(kWh)", "{start:%Y年%m月%d日 %H:%M};9;{kwh}"),
    "units that differ": files.wide()
    .replace("0:00～0:30(kWh)", "0:00～0:30(Wh)", 1)
    .replace(",0.100,", ",100,")
    .replace(",0.436,", ",436,"),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_they_give_the_same_days(bring, stored, name):
    bring(ORDINARY[name])
    assert stored() == WATT_HOURS


def test_a_problem_names_its_sheet(bring):
    content = workbook(Dec=[["日付", *RANGES], ROWS[0]], Jan=[["日付", *RANGES], [ROWS[1][0], 1, "x"]])
    with pytest.raises(BadFile, match=r"row 2, column Jan!0:30〜1:00: “x” is not a number"):
        bring(content)


def test_sheets_that_count_time_differently_are_refused(bring):
    moment = files.MOMENTS[1]
    with pytest.raises(BadFile, match="differ in layout"):
        bring(workbook(a=[["start", "kwh"], [moment, 1]], b=[["end", "kwh"], [moment, 1]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "DOCTYPE"),
        (b"<sheetData>", b"<a>" * 40 + b"<sheetData>", "nested more than"),
    ],
)
def test_a_workbooks_xml_has_the_same_limits(bring, old, new, message):
    content = io.BytesIO()
    with ZipFile(io.BytesIO(files.workbook())) as source, ZipFile(content, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(BadFile, match=message):
        bring(content.getvalue())


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("FILE_BYTES", files.wide(), "is larger than"),
        ("UNPACKED_BYTES", files.zipped(grid(grid_point())), "unpacks to more than"),
        ("UNPACKED_WORKBOOK_BYTES", files.workbook(), "unpacks to more than"),
        ("ROWS", files.wide(), "more than 3 rows"),
    ],
    ids=["size", "zip", "workbook", "rows"],
)
def test_a_file_past_a_limit_is_refused(bring, monkeypatch, limit, content, message):
    monkeypatch.setattr(f"common.tables.limits.{limit}", 3)
    with pytest.raises(BadFile, match=message):
        bring(content)
    assert not UsageMonth.objects.exists()


def test_finer_values_are_rounded_so_that_each_day_keeps_its_total(bring, stored):
    content = long("start,kwh", "{start},0.1965")
    assert "finer than 0.001 kWh: 96" in str(bring(content).notices)
    assert stored() == [197, 196] * 48
    assert bring(content).unchanged == 96


def test_finer_values_that_differ_still_clash(bring):
    with pytest.raises(BadFile, match=r"0\.1962 kWh here, and 0\.1961 kWh"):
        bring("start,kwh\n2026-01-01 00:30,0.1961\n2026-01-01 00:30,0.1962")


def test_a_finer_total_is_not_rounded_up_to_the_half(bring, point):
    bring("start,end,kwh\n2025-04-01,2025-05-01,260.4996")
    assert str(point.totals.get().kwh) == "260.499"


def test_a_grid_points_monthly_figure_is_kept_if_it_has_days_but_no_half_hours(bring, point):
    monthly = "<JP06426>332</JP06426>"
    content = grid(
        grid_point(extra=monthly, days=[(day, []) for day, _ in APRIL]), grid_point(OTHER_POINT, monthly, [])
    )
    notices = str(bring(content, supply_point=None).notices)
    assert list(point.totals.values_list("start", "end", "kwh")) == [
        (date(2025, 4, 1), date(2025, 5, 1), 332)
    ]
    assert f"{OTHER_POINT} has a monthly figure, 332 kWh, but no dates" in notices


def test_a_monthly_figure_that_the_half_hours_contradict_is_pointed_out(bring):
    summary = bring(grid(grid_point(extra="<JP06426>1450</JP06426>", days=APRIL)))
    assert "sum to 1440.000 kWh, but its monthly figure is 1450 kWh" in str(summary.notices)


def test_a_revision_of_one_day_revises_the_whole_periods_peak(bring, point):
    bring(grid(grid_point(extra="<JP06406>98</JP06406><JP06445>2</JP06445>", days=APRIL)))
    summary = bring(grid(grid_point(extra="<JP06445>4</JP06445>", days=[(date(2025, 4, 9), ["2"] * 48)])))
    assert summary.replaced == 49
    assert list(point.totals.values_list("start", "end", "peak_kw", "power_factor")) == [
        (date(2025, 4, 1), date(2025, 5, 1), 4, 98)
    ]


def test_a_point_that_clashes_with_what_is_stored_is_left_out_whole(bring, point):
    bring("start,end,kwh\n2025-03-15,2025-04-15,1")
    points = (grid_point(number, "<JP06445>2</JP06445>", APRIL) for number in (POINT, OTHER_POINT))
    assert "overlaps the stored one" in str(bring(grid(*points), supply_point=None).skipped)
    assert [row.supply_point.number for row in UsageMonth.objects.all()] == [OTHER_POINT]
    assert not point.reading_dates.exists()
