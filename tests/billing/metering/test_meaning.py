"""Whatever changes the meaning of a meter file's values is understood or refused, wherever it stands."""

from datetime import timedelta

import pytest

from billing.metering.models import PeriodTotal, UsageMonth
from common.tables import BadFile
from tests.billing.metering.files import DAYS, KWH, MOMENTS, WATT_HOURS, across, clock, long, wide
from tests.support.workbooks import Page, xlsx

SLOTS = ",".join(map(clock, range(48)))
PERIOD = "2026-01-01,2026-02-01"


def titled(title, heading="使用量", value="{kwh}"):
    return long(f"{title}\n日時,{heading}", "{start}," + value)


def with_column(heading, cell, value="{kwh}"):
    return long(f"日時,使用量,{heading}", f"{{start}},{value},{cell}")


def in_utc(headings, line="{0},{1}"):
    moments = (moment - timedelta(hours=9) for moment in MOMENTS)
    return "\n".join([headings, *map(line.format, moments, KWH)])


def days(heading, *rows):
    """A row for each pair of a cell under `heading` and a day with its values."""
    return "\n".join(
        [f"日付,{heading},{SLOTS}", *(f"{day},{cell},{','.join(kwh)}" for cell, (day, kwh) in rows)]
    )


def in_wh(day):
    return day[0], [kwh.removeprefix("0.") for kwh in day[1]]


UNDERSTOOD = {
    "unit after the heading": long("start,usage_wh", "{start},{wh}"),
    "unit as the heading": long("start,Wh", "{start},{wh}"),
    "unit spelt out": long("日時,使用量（ワット時）", "{start},{wh}"),
    "unit in English": long("start,usage (watt-hours)", "{start},{wh}"),
    "unit with a space": long("日時,使用量(K Wh)", "{start},{kwh}"),
    "unit row under a bracket": long("日時,使用量(30分)\n-,Wh", "{start},{wh}"),
    "unit in a caption": titled("30分値 [Wh]", value="{wh}"),
    "unit in a note": titled("※値はWhです", value="{wh}"),
    "unit in two cells": titled("Unit,Wh", "kwh", "{wh}"),
    "unit under any heading": with_column("U", "Wh", "{wh}"),
    "unit under no heading": with_column("", "Wh", "{wh}"),
    "units of two figures": long("日時,気温,単位,使用量,単位", "{start},5,℃,{wh},Wh"),
    "unit of each day": days("単位", ("Wh", in_wh(DAYS[0])), ("kWh", DAYS[1])),
    "bought beside consumed": long("日時,消費電力量,発電量,買電量", "{start},9,9,{kwh}"),
    "directions in brackets": long("日時,電力量(売電),電力量(買電)", "{start},9,{kwh}"),
    "direction column": long("日時,潮流,電力量", "{start},逆潮流,9\n{start},順潮流,{kwh}"),
    "direction as a kind": long("start,type,kwh", "{start},import,{kwh}\n{start},Export,9"),
    "export flag": long("日時,使用量,売電フラグ", "{start},{kwh},0\n{start},9,1"),
    "direction of each day": days(
        "区分", ("買電", DAYS[0]), ("売電", (DAYS[0][0], ["9"] * 48)), ("買電", DAYS[1])
    ),
    "usage beside counters": long("積算電力量\n日時,積算値,使用量,乗率", "{start},12345,{kwh},10"),
    "sound status": with_column("データ状態", "正常"),
    "provisional status": with_column("status", "速報"),
    "unset flag": with_column("欠測フラグ", "0"),
    "valid flag": with_column("is_valid", "TRUE"),
    "multiplier of one": with_column("乗率", "1"),
    "holiday flag": with_column("休日フラグ", "1"),
    "another figure's gap": with_column("気温", "欠測"),
    "another figure's flag": with_column("発電量欠測フラグ", "1"),
    "a name": with_column("お客さま名", "太陽光"),
    "zone after the heading": in_utc("timestamp_utc,kwh"),
    "zone in the title": in_utc("Time zone: GMT\nstart,kwh"),
    "zone column": in_utc("start,kwh,タイムゾーン", "{0},{1},+00:00"),
    "zone of date and time": in_utc("日付,時刻(UTC),使用量", "{0:%F},{0:%H:%M},{1}"),
    "zone said twice": in_utc("start (UTC),kwh", "{0:%FT%T}Z,{1}"),
    "japan's zone": wide(title="時刻は日本時間 (UTC+9)"),
    "ends in brackets": long("日時(終了),使用量", "{end},{kwh}"),
    "date and time in parts": long("年,月,日,時,分,使用量", "{start:%Y,%m,%d,%H},{start.minute},{kwh}"),
    "month and day": long("年月,日,コマ,使用量", "{start:%Y%m},{start.day}日,{number},{kwh}"),
    "a day's date in parts": "\n".join(
        [f"年,月,日,{SLOTS}", *(f"{d:%Y,%m,%d},{','.join(v)}" for d, v in DAYS)]
    ),
    **{
        f"slot beside {times}": long(f"日付,コマ,{times},使用量", "{start:%F},{number},{since},{until},{kwh}")
        for times in ("開始時刻,終了時刻", "時刻(開始),時刻(終了)", "時間帯_自,時間帯_至", "開始,終了")
    },
    "slot as the time band": long(
        "日付,時間帯,開始時間,終了時間,使用量", "{start:%F},{number},{since},{until},{kwh}"
    ),
    "days across": across(),
    "days across by slot number": across("コマ,20251231,20260101", lambda slot: slot + 1),
    "days across without years": across("期間：2025/12/31～2026/1/1\n,12/31(水),1/1(木)"),
    "days across in parts": across("年,2025年,2026年\n月,12月,1月\n日,31,1\n,水,木"),
    **{
        f"title {title}": titled(title)
        for title in (
            "Usage export",
            "Meter readings",
            "見本ガス 使用量",
            "お客さま名：見本売電株式会社",
            "ご使用場所,見本太陽光発電所",
            "契約電力 50kW",
            "契約電力(kW),50",
            "累計使用量：331.785kWh",
            "売電量,12.5",
            "使用量・売電量",
            "※売電量は含みません",
            "※使用量は指示数の差から算出しています",
            "※0.1kWh未満は切り捨て",
            "集計単位：30分",
            "単位：kWh、円",
            "Generated at 2026-01-02 03:00 UTC",
        )
    },
}
COUNTERS, NOT_USAGE, NOT_KWH = "means meter counters", "not usage. Fetch", "not usage in kWh"
UNKNOWN, BOTH = "may change what the values mean", "says both"
REFUSED = [
    *((titled("見本", heading), COUNTERS) for heading in ("指示数", "使用量(累計)", "cumulative_kwh")),
    *((titled(title), COUNTERS) for title in ("積算電力量", "データ種別,累積値", "※値は積算使用量です")),
    (long("日時,積算電力量(正方向),積算電力量(逆方向)", "{start},{kwh},0"), COUNTERS),
    (with_column("種別", "積算値"), COUNTERS),
    (wide(title="30分ごとの指示数"), COUNTERS),
    (across("積 算 電 力 量\n時刻,2025/12/31,2026/1/1"), COUNTERS),
    (f"start,end,今回指示数\n{PERIOD},12345", COUNTERS),
    (long("start,kwh", "{start},{kwh}") + "※積算値", COUNTERS),
    *(
        (titled(title), NOT_USAGE)
        for title in ("売電実績", "使用量(逆潮流)", "項目名：売電量", "Exported energy")
    ),
    (titled("見本", "使用量(売電)"), NOT_USAGE),
    (titled("見本", "export_kwh"), NOT_USAGE),
    (wide(lambda slot: f"{clock(slot)}(売電)"), NOT_USAGE),
    (f"売電\nstart,end,kwh\n{PERIOD},1", NOT_USAGE),
    (xlsx(Page([["start", "kwh"], ["2026/1/1 0:30", 1]], "売電")), NOT_USAGE),
    (with_column("区分", "売電"), "(?s)holds no usage.*Rows of exported or generated energy: 96"),
    (
        long("日時,太陽光発電,主幹売電,使用電力量", "{start},0,0,{wh}"),
        "may include power that was not bought",
    ),
    (long("計測日時,主幹買電", "{start},{kwh}"), "not in whole Wh"),
    *((titled("見本", heading), NOT_KWH) for heading in ("平均電力", "kW", "使用量(kWh/h)", "使用量\n,kW")),
    (titled("単位：kW"), NOT_KWH),
    (with_column("unit", "kW"), NOT_KWH),
    (wide(clock, title="30分デマンド"), NOT_KWH),
    (days("単位", ("kW", DAYS[0])), NOT_KWH),
    (f"start,end,kwh,単位\n{PERIOD},1,kW", NOT_KWH),
    *(
        (titled("見本", f"使用量({words})"), UNKNOWN)
        for words in ("×10", "0.1kWh", "MJ", "円", "予測", "前年")
    ),
    *((titled(title), UNKNOWN) for title in ("(単位：千kWh)", "使用量(×10kWh)", "単位：GWh", "需要予測")),
    *((titled(title), UNKNOWN) for title in ("ガス使用量", "水道ご使用量のお知らせ", "Gas usage")),
    (across("2026年2月分\n時刻,1日,2日"), "“1日” is not a date"),
    (with_column("単位", "パルス"), UNKNOWN),
    (with_column("データ種別", "2"), UNKNOWN),
    (across("時刻,2025/12/31,2026/1/1\n状態,正常,欠測"), UNKNOWN),
    (with_column("ステータス", "3"), "row 2, column ステータス: The status “3” is not understood"),
    (with_column("乗率", "10"), "The multiplier is 10"),
    (with_column("単位", "Wh") + "2026-01-02 00:00,5,", "row 98: The row has a value, but no unit"),
    (long("日時,使用量(kWh),単位", "{start},{wh},Wh"), BOTH),
    (long("日時,使用量(kWh)\n,Wh", "{start},{wh}"), BOTH),
    (titled("単位：Wh", "使用量(kWh)"), BOTH),
    (in_utc("start (UTC),kwh,tz", "{0},{1},JST"), BOTH),
    (in_utc("start (PST),kwh"), "“pst” is not a time zone"),
    (wide(title="UTC"), "The days are those of UTC"),
    (days("timezone", ("UTC", DAYS[0])), "The days are those of UTC"),
    (long("日時,使用量", "{start},{wh}") + "※単位：Wh", "row 98: This note changes"),
    (in_utc("start,kwh") + "\n※時刻はUTC", "row 98: This note changes"),
    ("日時,使用量\n2026/1/1 9:00,1\n2026/1/1 10:00,1", "not half-hourly"),
    ("年,月,日,時,使用量\n" + "".join(f"2026,1,1,{hour},1\n" for hour in (3, 6, 9)), "not half-hourly"),
    ("日付,コマ,使用量\n" + "".join(f"2026/1/1,{hour + 1},1\n" for hour in range(24)), "not half-hourly"),
    (
        long("start,kwh", "{start},1") + "".join(f"2026/1/2 {hour}:00,1\n" for hour in range(9)),
        "an hour apart",
    ),
    (long("日付,終了時刻,使用量", "{start:%F},{end:%H:%M},{kwh}"), "Write that as 24:00"),
    (across("年,2025年\n月,12月,1月\n日,31,1"), "2025-01-01 does not follow 2025-12-31"),
    (across() + "\n" + across("時間帯,2026/1/2,2026/1/3"), "only one block"),
    (f",{SLOTS}", "holds no usage"),
    (across().rpartition("\n")[0], "do not cover a day"),
]


@pytest.mark.parametrize("name", UNDERSTOOD)
def test_what_is_understood_gives_the_same_days(bring, stored, name):
    bring(UNDERSTOOD[name])
    assert stored() == WATT_HOURS


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_refused_names_its_cause_and_stores_nothing(bring, content, message):
    with pytest.raises(BadFile, match=message):
        bring(content)
    assert not UsageMonth.objects.exists()
    assert not PeriodTotal.objects.exists()


@pytest.mark.parametrize(
    ("heading", "sound", "unsound"),
    [
        ("欠測フラグ", "0", "1"),
        ("missing", "", "yes"),
        ("有効フラグ", "1", "0"),
        ("収集状態", "正常", "通信異常"),
        ("quality", "actual", "estimated"),
        ("補完区分", "無", "有"),
        ("備考", "欠測なし", "欠測のため0"),
        ("備考", "料金計画変更", "計画値"),
        ("状態", "通信異常なし", "データなし"),
        ("状態", "推定値ではない", "異常なし、補完"),
        ("status", "no errors", "no data"),
    ],
)
def test_a_value_that_was_not_measured_is_a_gap_and_erases_nothing(bring, stored, heading, sound, unsound):
    bring("start,kwh\n2025-12-31 01:00,7")
    rows = [
        f"2025-12-31 00:00,0,{sound}",
        f"2025-12-31 00:30,9999,{unsound}",
        f"2025-12-31 01:00,0,{unsound}",
    ]
    summary = bring("\n".join([f"start,kwh,{heading}", *rows]))
    assert stored()[:3] == [0, -1, 7000]
    assert "row 3: Rows marked as" in str(summary.notices)


def test_a_flagged_day_is_a_gap_unless_it_leaves_its_own_gaps_blank(bring, stored):
    first, second = (DAYS[0][0], ["0", *KWH[1:48]]), (DAYS[1][0], ["", *KWH[49:]])
    bring(days("欠測", ("あり", first), ("あり", second)))
    assert stored() == [-1] * 49 + WATT_HOURS[49:]


def test_totals_follow_their_rows_marks(bring, point):
    rows = [f"{PERIOD},300500,Wh,買電,", f"{PERIOD},9,kWh,売電,", "2026-02-01,2026-03-01,0,kWh,買電,欠測"]
    bring("\n".join(["start,end,使用量,単位,方向,状態", *rows]))
    assert [str(total.kwh) for total in point.totals.all()] == ["300.500"]


def test_hours_down_are_spread_and_remembered(bring, series, stored):
    bring("\n".join(["時間,2025/12/31", *(f"{hour}時,0.5" for hour in range(24))]))
    assert stored()[:49] == [250] * 48 + [-1]
    assert series().has_hourly(DAYS[0][0], DAYS[1][0])


def test_what_changes_nothing_is_named_and_what_was_understood_is_not(bring):
    content = long("単位：Wh\n社内用\n日時(JST),使用量(本館),状態,力率,担当", "{start},{wh},正常,99,見本")
    assert [str(notice.cause) for notice in bring(content).notices] == [
        "These columns were not read: 力率, 担当.",
        "What these headings have in brackets was not taken into account: 使用量(本館).",
        "These titles and notes were not read: “社内用”.",
    ]


def test_consumption_beside_generation_is_read_with_a_warning(bring):
    notices = bring(long("日時,消費電力量,発電量", "{start},{kwh},9")).notices
    assert "may include power that was not bought" in str(notices)


def test_a_title_does_not_make_up_for_having_no_usage(bring):
    with pytest.raises(BadFile, match="holds no usage"):
        bring("社内用\nstart,kwh\n2026-01-01 00:00,---")


def test_days_across_take_their_month_from_the_title(bring, home):
    summary = bring(across("2026年1月 30分値\n時間帯,1日,2日"))
    assert summary.added == 96
    assert str(UsageMonth.objects.get().month) == "2026-01-01"
