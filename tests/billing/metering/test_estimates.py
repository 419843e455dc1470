from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation

from billing.metering.estimates import methods
from billing.metering.estimates.workings import Load
from billing.statements.wording.agreed import word_estimate
from common.errors import Refusal

JAN, FEB, MID, MAR = date(2026, 1, 10), date(2026, 2, 10), date(2026, 2, 20), date(2026, 3, 10)


def supplied(start, end, size=30, unit="amperes"):
    return methods.Supplied(start, end, size and Decimal(size), unit)


def worded(estimate):
    with translation.override("en"):
        return word_estimate(estimate)


@pytest.mark.parametrize(
    ("period", "kwh", "working"),
    [
        # 310 ÷ 31 = 10 a day; × 28 = 280.
        ([supplied(FEB, MAR)], 280, "÷ 31 days × 28 days = 280 kWh"),
        # 310 ÷ 930 × 1,120 = 373.33.
        ([supplied(FEB, MAR, 40)], 373, "÷ (31 days × 30 A) × (28 days × 40 A) = 373 kWh (rounded"),
        # 310 ÷ 930 × (300 + 1,080) = 460.
        (
            [supplied(FEB, MID), supplied(MID, MAR, 60)],
            460,
            "÷ (31 days × 30 A) × (10 days × 30 A + 18 days × 60 A) = 460 kWh",
        ),
        # 30 A counts as 3 kW: 310 ÷ 93 × 168 = 560.
        ([supplied(FEB, MAR, 6, "kva")], 560, "÷ (31 days × 3 kW) × (28 days × 6 kW) = 560 kWh"),
        # Power that follows demand has no size to weigh by.
        ([supplied(FEB, MAR, None, "kw")], 280, "÷ 31 days × 28 days = 280 kWh"),
    ],
)
def test_history_goes_by_days_and_by_size_if_that_changed(period, kwh, working):
    estimate = methods.from_history("previous_month", 310, [supplied(JAN, FEB)], period)
    assert estimate.kwh == kwh
    assert f"310 kWh (10 Jan 2026 – 9 Feb 2026) {working}" in worded(estimate)


def test_equipment_is_summed_before_it_is_rounded():
    loads = [Load("Pump", Decimal("2.2"), Decimal("100.5")), Load("Fan", Decimal("0.4"), Decimal(61))]
    estimate = methods.from_equipment(loads, 31)
    # 221.1 + 24.4 = 245.5, which goes up; rounded apart they would make 245.
    assert worded(estimate) == "Pump 2.2 kW × 100.5 h + Fan 0.4 kW × 61 h = 246 kWh (rounded half up)"


def test_equipment_cannot_run_for_longer_than_the_period():
    assert methods.from_equipment([Load("Pump", Decimal(1), Decimal(744))], 31).kwh == 744
    with pytest.raises(Refusal, match="744"):
        methods.from_equipment([Load("Pump", Decimal(1), Decimal("744.5"))], 31)


def test_a_replacement_meter_needs_ten_days():
    # 85 ÷ 10 × 31 = 263.5.
    assert methods.from_replacement_meter(Decimal(85), 10, 31).kwh == 264
    with pytest.raises(Refusal, match="10"):
        methods.from_replacement_meter(Decimal(85), 9, 31)


def test_a_recurring_quotient_is_not_rounded_on_the_way():
    # 100 ÷ 24 = 4.1666…; × 27 = 112.5 exactly.
    assert methods.from_replacement_meter(Decimal(100), 24, 27).kwh == 113


def test_a_reference_meter_is_taken_as_read():
    assert [methods.from_reference_meter(Decimal(kwh)).kwh for kwh in ("260.499", "260.5")] == [260, 261]


# 273 ÷ 1.05 = 260; 273 ÷ 0.955 = 285.86.
@pytest.mark.parametrize(("percent", "working"), [("5", "+ 5%) = 260 kWh"), ("-4.5", "− 4.5%) = 286 kWh")])
def test_an_error_rate_divides(percent, working):
    estimate = methods.from_error_rate(Decimal(273), Decimal(percent), "known", None, FEB)
    assert worded(estimate).startswith(f"Metered 273 kWh ÷ (100% {working}")


@pytest.mark.parametrize("percent", [0, -100, 100])
def test_an_impossible_error_rate_is_refused(percent):
    with pytest.raises(Refusal):
        methods.from_error_rate(Decimal(273), Decimal(percent), "known", None, FEB)


@pytest.mark.parametrize("onset", ["request", "discovery"])
def test_an_error_of_unknown_onset_reaches_back_only_to_the_period_it_was_raised_in(onset):
    def correct(raised_on):
        return methods.from_error_rate(Decimal(273), Decimal(5), onset, raised_on, FEB)

    assert f"{onset} on 9 Feb 2026" in worded(correct(date(2026, 2, 9)))
    assert correct(date(2025, 12, 1)).kwh == 260
    for raised_on in (FEB, None):
        with pytest.raises(Refusal):
            correct(raised_on)
