from datetime import date, timedelta

import numpy as np
import pytest

from billing.rating.bands import slot_bands
from billing.rating.rounding import apportion
from tests.billing.rating.pricing import PLANS, part, price, quantities


def bands_on(plan, day):
    day = date.fromisoformat(day)
    return "".join(map(str, slot_bands(PLANS[plan].terms, day, day + timedelta(1))))


def test_night_plan_hours():
    assert bands_on("greena-night-a", "2026-06-10") == "2" * 14 + "1" * 6 + "0" * 14 + "1" * 12 + "2" * 2


@pytest.mark.parametrize(
    "day",
    [
        *("2026-06-13", "2026-06-14", "2026-04-30", "2026-05-01", "2025-05-02", "2026-01-02", "2025-01-03"),
        *("2026-12-30", "2026-12-31", "2026-01-01"),
        pytest.param("2026-05-06", id="substitute"),
        pytest.param("2026-09-22", id="in-between"),
    ],
)
def test_night_plan_holidays_have_no_day_time(day):
    assert bands_on("greena-night-a", day) == "2" * 14 + "1" * 32 + "2" * 2


@pytest.mark.parametrize(
    ("day", "bands"),
    [
        ("2026-07-01", "2" * 16 + "1" * 10 + "0" * 6 + "1" * 12 + "2" * 4),
        ("2026-09-30", "2" * 16 + "1" * 10 + "0" * 6 + "1" * 12 + "2" * 4),
        ("2026-10-01", "2" * 16 + "1" * 28 + "2" * 4),
        pytest.param("2026-06-13", "2" * 16 + "1" * 28 + "2" * 4, id="saturday"),
        pytest.param("2026-07-05", "2" * 48, id="sunday"),
        ("2026-12-29", "2" * 48),
        ("2027-01-04", "2" * 48),
    ],
)
def test_time_of_use_hours(day, bands):
    assert bands_on("milife-hv-business-tou", day) == bands


def test_the_weekend_menu_goes_by_whole_days():
    assert bands_on("milife-hv-business-weekend", "2026-06-12") == "0" * 48
    assert bands_on("milife-hv-business-weekend", "2026-06-13") == "1" * 48


@pytest.mark.parametrize(
    ("total", "exact", "shares"),
    [(10, [3400, 3400, 3400], [3, 3, 4]), (4, [1500, 2500, 0], [2, 2, 0]), (3, [1500, 1500, 0], [1, 2, 0])],
)
def test_the_last_band_takes_what_is_left_and_a_shortfall_comes_off_the_largest(total, exact, shares):
    assert apportion(total, exact, 1000) == shares


def test_half_hours_are_summed_before_rounding():
    # Each would round to nothing on its own, but 1,488 × 0.199 = 296.112 kWh.
    assert price(part("nanaco-eco-b", 31, 30), watt_hours=[199]).kwh == 296


def test_a_total_is_shared_between_the_seasons_by_days():
    # 14 of 30 days are in July: 1,501 × 14 ÷ 30 = 700.47.
    assert quantities(price(part("greena-power", 30, 17), start="2026-06-15", kwh=1501)) == [700, 801]


def test_the_largest_readings_do_not_overflow():
    largest = np.array([2**31 - 1], np.int32)
    assert price(part("greena-night-a", 31), watt_hours=largest).kwh == round(1488 * (2**31 - 1) / 1000)
