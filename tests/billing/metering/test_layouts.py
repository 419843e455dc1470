from datetime import date, timedelta
from decimal import Decimal

import pytest

from billing.contracts.models import Contract, Customer
from billing.metering.models import UsageMonth
from common.tables import BadFile
from tests.billing.metering import files
from tests.billing.metering.files import (
    END,
    OTHER_POINT,
    POINT,
    START,
    WATT_HOURS,
    clock,
    grid,
    grid_point,
    long,
)

TEPCO = "供給地点特定番号,年月日,ご使用量,売電量"
SAME_DAYS = {
    "start": ("long", long("start,kwh", "{start},{kwh}")),
    "watt-hours": ("long", long("日時,使用量(Wh)", "{start},{wh}")),
    "unit in the title": ("long", long("単位：Wh\n日時,使用量", "{start},{wh}")),
    "start and end": ("long", long("start,end,kwh", "{start},{end},{kwh}")),
    "date, start and end": ("long", long("date,start,end,kwh", "{start:%F},{since},{end:%H:%M},{kwh}")),
    "date and time": ("long", long("日付,時刻,発電量,消費電力量", "{start:%F},{since},9,{kwh}")),
    "time ranges": ("long", long("日付,時間帯,使用量,検針日", "{start:%F},{since}〜{until},{kwh},2026/1/5")),
    "slot numbers": ("long", long("日付,コマ,使用量", "{start:%F},{number},{kwh}")),
    "workbook": ("long", files.workbook()),
    "end": ("long_by_end", long("end,kwh", "{end},{kwh}")),
    "to 24:00": ("long_by_end", long("日付,時刻,使用量", "{start:%F},{until},{kwh}")),
    "tepco": ("long_by_end", long(TEPCO, POINT + ",{start:%Y/%m/%d} {until},{kwh},---").encode("cp932")),
    "tepco after excel": ("long_by_end", long(TEPCO, POINT + ",{end},{kwh},---")),
    "wide": ("day_by_48", files.wide().encode("cp932")),
    "wide by starts": ("day_by_48", files.wide(clock)),
    "wide by ends": ("day_by_48", files.wide(lambda slot: clock(slot + 1))),
    "wide by numbers": ("day_by_48", files.wide(lambda slot: str(slot + 1))),
    "grid": ("grid", files.zipped(grid(grid_point()))),
    "grid in shift_jis": (
        "grid",
        ('<?xml version="1.0" encoding="Shift_JIS"?>' + grid(grid_point(extra="<N>髙</N>"))).encode("cp932"),
    ),
}
REFUSED = {
    "row 3, column kwh: “-0.1” is negative": "start,kwh\n2026-01-01 00:00,1\n2026-01-01 00:30,-0.1",
    "row 2, column start: .* not on the hour or the half-hour": "start,kwh\n2026-01-01 00:15,1",
    "row 3, column kwh: 2026-01-01 00:30 is given twice: 2.000 kWh here, and 1.000 kWh in row 2": (
        "start,kwh\n2026-01-01 00:30,1\n2026/1/1 0:30,2"
    ),
    "row 2, column end: The end must be 30 minutes": "start,end,kwh\n2026-01-01 00:00,2026-01-01 01:00,1",
    "not half-hourly": "start,kwh\n" + "".join(f"2026-01-01 {hour}:00,1\n" for hour in range(24)),
    "are not half-hourly": "date,kwh\n2026-01-01,12",
    "may start or end": long("日時,kwh", "{end},{kwh}"),
    "may start or end their": long("日付,時刻,kwh", "{start:%F},{end:%H:%M},{kwh}"),
    "row 49, column start: 24:00 ends": long("start,kwh", "{start:%F} {until},{kwh}"),
    "“kw”, not usage": long("start,使用量(kW)", "{start},{kwh}"),
    "“発電量”, not usage": long("start,発電量", "{start},{kwh}"),
    "columns are missing: kwh": long("start,気温", "{start},{kwh}"),
    "“30分発電量”, not usage": files.wide(title="30分発電量"),
    "do not cover a day": files.wide(lambda slot: clock(slot) if slot else "x"),
    "has no year": files.hourly(period="見本"),
    "not one day of the file's period": files.hourly().replace(" 12/31", "2026/12/31"),
    "row 2, column kwh: .* thousands or decimals": "start;end;kwh\n2025-04-01;2025-05-01;331,785",
    "holds no usage": "start,kwh\n2026-01-01 00:00,---",
    f"is supply point {OTHER_POINT}, not {POINT}": f"supply_point,start,kwh\n{OTHER_POINT},2026/1/1 0:00,1",
    r"column JP06424: .* 2025-12-31, slot 01 .* negative": grid(grid_point(days=[(START, ["-1"])])),
    "DOCTYPE": '<!DOCTYPE a [<!ENTITY b "c">]>' + grid(grid_point()),
    "nested more than": grid("<a>" * 40),
    "far too long": grid("<!--" + "x" * 600_000),
    "cut short": grid(grid_point(), grid_point())[:-30],
    "not monthly usage": grid("<JP00002>1310</JP00002>", grid_point()),
    "holds no XML": files.zipped("start,kwh", "usage.csv"),
    "damaged": files.zipped(grid(grid_point()))[:-30],
}


@pytest.mark.parametrize("name", SAME_DAYS)
def test_every_layout_gives_the_same_days(bring, stored, name):
    layout, content = SAME_DAYS[name]
    summary = bring(content)
    assert stored() == WATT_HOURS
    assert (summary.layout, summary.kwh, summary.added) == (layout, Decimal("41.520"), 96)


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_their_cause_and_store_nothing(bring, message):
    with pytest.raises(BadFile, match=message):
        bring(REFUSED[message])
    assert not UsageMonth.objects.exists()


def test_the_supply_point_may_come_from_a_title_row(bring, stored):
    bring(files.wide(title="供給地点特定番号：04-0000-0000-0000-0000-0001"), supply_point=None)
    assert stored() == WATT_HOURS


def test_a_file_without_a_supply_point_needs_one(bring):
    with pytest.raises(BadFile, match="--supply-point"):
        bring(files.wide(), supply_point=None)


def test_noise_from_binary_arithmetic_is_dropped(bring, stored):
    bring("start,kwh\n2025-12-31 00:00,0.30000000000000004")
    assert stored()[0] == 300


def test_hours_are_spread_and_remembered_until_half_hours_come(bring, stored, series):
    bring(files.hourly())
    assert (stored()[:2], sum(stored())) == ([104, 103], sum(WATT_HOURS))
    assert series().has_hourly(START, END)
    bring("\n".join(files.wide().splitlines()[:-1]))
    assert not series().has_hourly(START, date(2026, 1, 1))
    assert series().has_hourly(date(2026, 1, 1), END)


def test_hours_do_not_blur_half_hours_that_agree(bring, stored, series):
    bring(files.wide())
    assert bring(files.hourly()).replaced == 0
    assert stored() == WATT_HOURS
    assert not series().has_hourly(START, END)


def days_from(start, count):
    return [(start + timedelta(days=day), ["1"] * 48) for day in range(count)]


def reading_days(point):
    return [str(reading.day) for reading in point.reading_dates.all()]


def test_a_grid_message_gives_peak_power_factor_and_reading_dates(bring, point):
    days = days_from(date(2025, 4, 3), 29)
    extra = "<JP06426>1392</JP06426><JP06406>98</JP06406><JP06445>2</JP06445><JP06446>20250603</JP06446>"
    withheld = grid_point(OTHER_POINT, "<JP06405>1</JP06405>", days=[])
    summary = bring(grid(grid_point(extra=extra, days=days), withheld), supply_point=None)
    assert list(point.totals.values_list("start", "end", "kwh", "peak_kw", "power_factor")) == [
        (date(2025, 4, 3), date(2025, 5, 2), None, 2, 98)
    ]
    assert reading_days(point) == ["2025-04-03", "2025-05-02", "2025-06-03"]
    assert f"no half-hours for {OTHER_POINT}" in str(summary.notices)

    bring(grid(grid_point(days=days_from(date(2025, 5, 2), 33))))
    assert reading_days(point) == ["2025-04-03", "2025-05-02", "2025-06-04"]


def test_neither_a_move_nor_a_short_revision_gives_a_reading_date(bring, point, admin_user):
    customer = Customer.objects.create(code="sample", user=admin_user, email=admin_user.email)
    Contract.objects.create(customer=customer, supply_point=point, start=date(2025, 4, 5), reading_day=1)
    bring(grid(grid_point(days=days_from(date(2025, 4, 5), 27))))
    bring(grid(grid_point(days=days_from(date(2025, 4, 25), 2))))
    assert reading_days(point) == ["2025-05-02"]
