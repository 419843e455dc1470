"""Small files in the shapes of real ones, each of which could be misread."""

from datetime import date
from decimal import Decimal

import pytest

from billing.metering.models import UsageImport, UsageMonth
from common.tables import BadFile
from tests.billing.metering.files import sample
from tests.support.factories import add_fuel_prices, invoice_of, run_bills

NEW_YEAR = [100 + 10 * slot for slot in range(48)]


@pytest.mark.parametrize(
    "name", ["unit-column-wh.csv", "utc-heading.csv", "split-ymd.csv", "merged-date.xlsx"]
)
def test_these_are_one_day_of_16_08_kwh(bring, home, stored, name):
    summary = bring(sample(name))
    assert stored() == [-1] * 48 + NEW_YEAR
    assert (summary.kwh, str(summary.notices)) == (Decimal("16.080"), "")


def test_zeros_that_are_flagged_as_missing_stay_gaps(bring, stored):
    summary = bring(sample("missing-flag-zero.csv"))
    assert stored()[48:] == [-1] * 10 + NEW_YEAR[10:]
    assert summary.missing == 10
    assert "row 2: Rows marked as missing or invalid: 10." in str(summary.notices)


def test_a_home_energy_monitor_gives_what_was_bought(bring, home, stored):
    summary = bring(sample("aiseg2-30min.csv"))
    assert stored()[48:] == [250] * 20 + [0] * 10 + [250] * 18
    assert summary.kwh == Decimal("9.5")
    assert "was read in Wh" in str(summary.notices)
    assert "台所, 使用電力量, ガス使用量." in str(summary.notices)


def test_days_across_and_slots_down(bring):
    summary = bring(sample("hokkaido-transposed.csv"))
    assert (summary.kwh, summary.start, summary.end) == (
        Decimal("64.32"),
        date(2026, 1, 30),
        date(2026, 2, 3),
    )
    assert (summary.layout, summary.added) == ("slots_by_day", 192)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("broute-counter-as-kwh.csv", "are meter counters, not usage"),
        ("broute-sekisan.csv", r"“積算電力量\(kWh\)” means meter counters"),
        ("hourly-long-partial.csv", "not half-hourly"),
    ],
)
def test_these_are_refused_and_change_nothing(bring, home, name, message):
    with pytest.raises(BadFile, match=message):
        bring(sample(name))
    assert not UsageMonth.objects.exists()
    assert not UsageImport.objects.exists()


def test_totals_that_end_on_the_last_day_of_use_bill_whole_months(bring, home):
    add_fuel_prices("2026-03")
    for name, month, start, end in [
        ("totals-last-day-jan.csv", "2026-02", date(2026, 1, 1), date(2026, 2, 1)),
        ("totals-last-day-feb.csv", "2026-03", date(2026, 2, 1), date(2026, 3, 1)),
    ]:
        summary = bring(sample(name).replace(b"00006,", b"00001,"))
        assert "“終了日” was read as the last day of use" in str(summary.notices)
        run_bills(month)
        assert (invoice_of(home, month).start, invoice_of(home, month).end) == (start, end)
