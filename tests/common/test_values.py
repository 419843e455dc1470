from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common import values
from common.errors import Refusal

POINT = "0412345678901234567891"


@pytest.mark.parametrize(
    "text",
    [
        *["2025-04-01", "2025/4/1", "20250401", "20250401.0", "2025.4.1", "2025年4月1日", "２０２５／４／１"],
        *["令和7年4月1日", "R7.4.1", "r07/04/01", "㋿7年4月1日", "2025/4/1(火)", "45748", "1-Apr-2025"],
        *["2025-04-01 00:00:00", "2025-03-31T15:00:00Z", "2025-04-01T00:00:00Z", date(2025, 4, 1)],
    ],
)
def test_spellings_of_a_date(text):
    assert values.parse_date(text) == date(2025, 4, 1)


@pytest.mark.parametrize(
    "text",
    [
        *["2025-04-01 13:30", "2025/4/1 1:30 PM", "2025年4月1日 午後1時30分", "202504011330", "45748.5625"],
        *["2025-04-01T04:30:00Z", "2025-04-01T13:30:00+09:00", "2025-03-31T23:30-0500"],
        *["2025-04-01 13:30:00.004", "2025-04-01 13:29:59.996"],
        *["202504011330+0900", "20250401133000", "20250401T043000Z", "2025-04-01 13:30:00 +0900"],
        *["2025/4/1 13:30 (JST)", "2025/4/1 4:30 GMT", "2025/4/1 13:30 UTC+9", "2025/4/1 13:30 GMT+0900"],
    ],
)
def test_spellings_of_a_moment(text):
    assert str(values.parse_datetime(text)) == "2025-04-01 13:30:00+09:00"


@pytest.mark.parametrize(
    "text", ["2025-04", "2025/4", "202504", "2025年4月", "令和7年4月", "Apr-25", "2025/4/1", "2025-04-30"]
)
def test_spellings_of_a_month(text):
    assert values.parse_month_cell(text) == date(2025, 4, 1)


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (values.parse_date, "令和元年5月1日", date(2019, 5, 1)),
        (values.parse_datetime, "2025/12/31 24:00", datetime(2026, 1, 1, tzinfo=values.JAPAN)),
        (values.parse_time, "0.0208333333333", timedelta(minutes=30)),
        (values.parse_day, "2026/12/14 10:30", date(2026, 12, 14)),
        (values.parse_day, "2026/12/14 0:00:00", date(2026, 12, 14)),
        (values.parse_day, "2026-12-13T16:00:00Z", date(2026, 12, 14)),
        (values.parse_month_cell, "2025年4月度", date(2025, 4, 1)),
        (values.parse_zone, "ＵＴＣ＋９", values.JAPAN),
        (partial(values.parse_int, unit="円"), "6,994 JPY", 6994),
        (values.parse_time, "12:30 AM", timedelta(minutes=30)),
        (values.parse_decimal, "１，２３４．５", Decimal("1234.5")),
        (values.parse_decimal, "▲0.05", Decimal("-0.05")),
        (values.parse_decimal, "1.96E-01", Decimal("0.196")),
        (partial(values.parse_decimal, unit="円"), "￥1,200", 1200),
        (partial(values.parse_int, unit="A"), "３０Ａ", 30),
        (values.parse_int, "30.0", 30),
        (values.parse_bool, "TRUE", True),
        (values.parse_bool, "なし", False),
        (values.parse_text, " 髙﨑\u3000ｱｲ\n2 ", "髙﨑\u3000ｱｲ 2"),
        (partial(values.parse_digits, length=4, pad=True), "5", "0005"),
        (partial(values.parse_digits, length=16), "７６００ー1234 5678-9012", "7600123456789012"),
        (values.parse_supply_point, "04-1234-5678-9012-3456-7891", POINT),
        (values.parse_supply_point, f'="{POINT}"', POINT),
        (values.parse_supply_point, POINT[1:], POINT),
    ],
)
def test_accepted(parse, text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (values.parse_date, "01/04/2025", "order of year, month and day"),
        (values.parse_date, "25/4/1", "order of year, month and day"),
        (values.parse_date, "2025-02-29", "not in the calendar"),
        (values.parse_date, "1925-04-01", "outside the years"),
        (values.parse_date, "2025-04-01 10:00", "has a time of day"),
        (values.parse_datetime, "2025-04-01 24:30", "not a time of day"),
        (values.parse_datetime, "2025-04-01 0:00-0:30", "not a date and time"),
        (values.parse_zone, "EST", "not a time zone"),
        (values.parse_month_cell, "2025.1", "not a month"),
        (values.parse_month_cell, "2025-04-15", "not a month"),
        (values.parse_decimal, "0,196", "decimal comma"),
        (values.parse_decimal, "NaN", "not a number"),
        (values.parse_decimal, "1e99", "more than"),
        (partial(values.parse_decimal, minimum=0), "−1", "negative"),
        (partial(values.parse_decimal, places=2), "0.001", "more than 2 decimal places"),
        (values.parse_int, "1.5", "not a whole number"),
        (values.parse_bool, "maybe", "neither yes nor no"),
        (values.parse_text, "a\0b", "control character"),
        (partial(values.parse_digits, length=16), "760012345678901", "15 digits, not 16"),
        (values.parse_supply_point, "4E+20", "lost digits"),
        (values.parse_supply_point, "412345678901234000000", "21 digits"),
        (values.parse_supply_point, "101234567890123456789", "21 digits"),
        (values.parse_supply_point, "1112345678901234567891", "grid area"),
    ],
)
def test_refused(parse, text, cause):
    with pytest.raises(Refusal, match=cause):
        parse(text)


@pytest.mark.parametrize("text", ["2025-04-01 04:30", "45748.1875", "2025-04-01T13:30+09:00"])
def test_a_given_zone_serves_a_moment_that_names_none(text):
    assert str(values.parse_datetime(text, zone=values.parse_zone("UTC"))) == "2025-04-01 13:30:00+09:00"


def test_open_ends():
    ends = [
        "9999/12/31",
        "99991231",
        "99999999",
        "9999-12-31 23:59:59",
        "2099年12月31日",
        "2958465",
        "無期限",
    ]
    assert all(map(values.is_open_ended, ends))
    assert not any(map(values.is_open_ended, ["2029/12/31", "9999", ""]))


def test_blank_is_not_zero():
    assert all(map(values.is_blank, [None, "", "\u3000", "---", "－", "ーー", "欠測", "#N/A", "NULL"]))
    assert not any(map(values.is_blank, ["0", 0, "-1"]))


@given(st.text() | st.from_regex(r"[R令]?[0-9]{1,8}([-/.:eT +,][0-9]{1,4}){0,6}Z?", fullmatch=True))
def test_any_text_is_read_or_refused(text):
    for parse, kind in [
        (values.parse_date, date),
        (values.parse_datetime, datetime),
        (values.parse_time, timedelta),
        (values.parse_month_cell, date),
        (values.parse_int, int),
        (values.parse_supply_point, str),
    ]:
        with suppress(Refusal):
            assert isinstance(parse(text), kind)


def test_separate_marks_are_joined_and_other_characters_kept():
    assert values.parse_text("カ\u3099ス \ufa19\ufa11") == "ガス \ufa19\ufa11"
