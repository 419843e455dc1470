"""Values that are no usage of this contract: counters, watt-hours without a unit, or just too much."""

from decimal import Decimal
from io import StringIO
from itertools import accumulate

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.metering.models import PeriodTotal, UsageMonth
from common.tables import BadFile
from tests.billing.metering.files import POINT, START, clock, grid, grid_point, half_hours
from tests.support.factories import HV_RATES, make_contract

USE = [Decimal(tenths) / 10 for tenths in (2, 1, 3, 2, 5, 1)] * 8


def counter(start, steps=USE):
    return list(accumulate(steps, initial=Decimal(start)))[1:]


def day_row(values):
    step = 48 // len(values)
    return f"日付,{','.join(map(clock, range(0, 48, step)))}\n2026/1/1,{','.join(map(str, values))}"


COUNTERS = {
    "rising": half_hours(counter(12345)),
    "of a new meter": half_hours(counter(0)),
    "standing still": half_hours(["12345.6"] * 48),
    "mostly standing still": half_hours(["512.3"] * 40 + ["512.4"] * 8),
    "rolling over early": half_hours([value % 100_000 for value in counter(99_999)]),
    "rolling over late": half_hours([value % 100_000 for value in counter(99_990)]),
    "starting again each day": half_hours(counter(0) * 3),
    "with a failed reading": half_hours([*counter(800)[:20], 0, "", *counter(800)[22:]]),
    "with 0 for many failed readings": half_hours([v * bool(n % 5) for n, v in enumerate(counter(800))]),
    "two readings": half_hours(["12345.6", "12345.7"]),
    "in Wh": half_hours([value * 1000 for value in counter(345)], "日時,使用量(Wh)"),
    "newest first": "\n".join(["start,kwh", *half_hours(counter(345)).splitlines()[:0:-1]]),
    "a row per day": day_row(counter(345)),
    "hourly": day_row(counter("345.001")[::2]),
    "a column per day": "\n".join(
        ["時刻,2026/1/1", *map("{},{}".format, map(clock, range(48)), counter(345))]
    ),
    "totals": "start,end,kwh\n"
    + "".join(f"2026/{n}/1,2026/{n + 1}/1,{12000 + 300 * n}\n" for n in (1, 2, 3)),
}


@pytest.fixture
def factory(point):
    """A size that follows demand, on high voltage: up to 2,000 kWh in a half-hour."""
    return make_contract("milife-hv-power-s", supply_point=point, rates=HV_RATES)


@pytest.mark.parametrize("name", COUNTERS)
def test_counters_are_refused_whatever_their_heading(bring, home, name):
    with pytest.raises(BadFile, match=f"The values of {POINT} are meter counters"):
        bring(COUNTERS[name])
    assert not UsageMonth.objects.exists()
    assert not PeriodTotal.objects.exists()


@pytest.mark.parametrize("values", [counter(1234), counter(0, USE * 3)], ids=["creeping", "for days"])
def test_a_counter_within_a_large_contracts_size_is_known_by_its_shape(bring, factory, values):
    with pytest.raises(BadFile, match="are meter counters"):
        bring(half_hours(values))


@pytest.mark.parametrize(
    "values",
    [USE, [0] * 96, [2] * 96, [f"0.{100 + slot}" for slot in range(480)], ["0.5", "1.5", "2.5"]],
    ids=["ordinary", "vacant", "constant", "small and rising for days", "briefly rising"],
)
def test_usage_that_never_falls_is_still_usage(bring, home, values):
    summary = bring(half_hours(values))
    assert (summary.added, str(summary.notices)) == (len(values), "")


def test_a_day_that_rises_within_the_contracts_size_is_only_pointed_out(bring, factory):
    summary = bring(half_hours(range(100, 148)))
    assert summary.added == 48
    assert "Check that they are not running totals" in str(summary.notices)


def test_whole_numbers_far_too_large_for_kwh_need_their_unit(bring, home):
    watt_hours = [int(kwh * 1000) for kwh in USE]
    with pytest.raises(BadFile, match="gives no unit"):
        bring(half_hours(watt_hours, "日時,買電量"))
    assert bring(half_hours(watt_hours, "日時,買電量(Wh)")).kwh == sum(USE)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (half_hours([*USE[:5], 3, *USE]), ""),
        (
            half_hours([*USE[:5], "3.001", 9999, *USE]),
            "9999.000 kWh in the half-hour from 2026-01-01 03:00, but its contract cannot draw more than "
            "3.000 kWh. Such half-hours: 2.",
        ),
        (day_row([50] * 47 + ["0.5"]), "Such half-hours: 47."),
        (grid(grid_point(days=[(START, counter(12345))])), "Such half-hours: 48."),
        ("start,end,kwh\n2026-01-01,2026-02-01,4464", ""),
        ("start,end,kwh\n2026-01-01,2026-02-01,4465", "4,465 kWh from 2026-01-01 to 2026-02-01, but its"),
    ],
    ids=["at the limit", "half-hours", "a day", "grid", "total at the limit", "total"],
)
def test_usage_beyond_the_contract_is_stored_and_named(bring, home, content, notice):
    summary = bring(content)
    assert summary.added
    assert notice in str(summary.notices)
    assert ("than their contracts can draw: 1." in str(summary.notices)) == bool(notice)


def test_the_limit_is_that_of_the_size_in_force(bring, home):
    home.conditions.create(effective_from="2026-02-01", plan=home.conditions.get().plan, amperes=60)
    notices = bring("start,end,kwh\n2026-01-01,2026-02-01,6000\n2026-02-01,2026-03-01,5000").notices
    assert [notice.row for notice in notices] == [None, 2]


def test_the_command_names_it_on_standard_error(home, tmp_path):
    (tmp_path / "t.csv").write_text(half_hours(["0.2", "50", "0.2"]))
    errors = StringIO()
    call_command("import_usage", tmp_path / "t.csv", supply_point=POINT, dry_run=True, stderr=errors)
    assert f"t.csv: row 2: {POINT} has 50.000 kWh in the half-hour from 2026-01-01 00:30" in errors.getvalue()


def test_more_points_take_no_more_queries(bring):
    numbers = [make_contract().supply_point.number for _ in range(3)]

    def queries(count):
        rows = [f"{number},2026/1/10,2026/2/9,9999" for number in numbers[:count]]
        with CaptureQueriesContext(connection) as made:
            bring("\n".join(["supply_point,start,終了日,kwh", *rows]), supply_point=None, dry_run=True)
        return len(made)

    assert queries(3) == queries(1)
