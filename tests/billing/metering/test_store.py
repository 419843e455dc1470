from datetime import date

import pytest

from billing.metering.store import MISSING, load_series, save_half_hours
from tests.billing.metering.files import END, START, WATT_HOURS


def test_days_outside_what_was_loaded_or_stored_are_missing(point, django_assert_num_queries):
    save_half_hours(supply_point=point, start=START, watt_hours=WATT_HOURS)
    with django_assert_num_queries(1):
        series = load_series(supply_point_ids=[point.pk, 0], start=date(2026, 1, 1), end=date(2026, 2, 1))
    assert series[point.pk].between(START, date(2026, 1, 3)).tolist() == (
        [MISSING] * 48 + WATT_HOURS[48:] + [MISSING] * 48
    )
    assert series[0].between(START, END).tolist() == [MISSING] * 96


def test_saving_a_day_leaves_the_others(point, stored):
    save_half_hours(supply_point=point, start=START, watt_hours=WATT_HOURS)
    save_half_hours(supply_point=point, start=date(2025, 12, 30), watt_hours=[5] * 48)
    assert stored() == WATT_HOURS


def test_only_whole_days_are_saved(point):
    with pytest.raises(ValueError, match="48"):
        save_half_hours(supply_point=point, start=START, watt_hours=[1] * 47)


def test_a_days_extremes_follow_every_import_and_save(point, bring):
    def extremes():
        series = load_series(supply_point_ids=[point.pk], start=END, end=END, extremes_from=START)[point.pk]
        assert list(series.daily_extremes) == [date(2025, 12, 1)]
        return series.extremes(START, date(2026, 1, 1))

    bring("start,kwh\n2025-12-31 00:30,9\n")
    assert extremes() == (MISSING, 9000)
    save_half_hours(supply_point=point, start=START, watt_hours=WATT_HOURS)
    assert extremes() == (100, 429)
    bring("start,kwh\n2025-12-31 23:30,0.05\n")
    assert extremes() == (50, 422)
