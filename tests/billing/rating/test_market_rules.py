"""The rules beyond the five shipped documents, through `quote`. Amounts are worked out by hand."""

from datetime import date
from decimal import Decimal

import pytest

from billing.invoicing import snapshot
from billing.quotes.pricing import price_quote
from billing.quotes.schema import QuoteRequest
from billing.statements.wording import word_bill
from common.errors import MissingInput, Refusal
from tariffs.book import TariffBook
from tariffs.comparing import may_raise_a_bill
from tariffs.models import AdjustmentUnit
from tariffs.terms import Terms
from tariffs.wording import describe_terms
from tests.support.market_plans import DOCUMENTS, KANSAI_FUEL, TERMS, add_spot, named, publish

pytestmark = pytest.mark.django_db
NO_UNITS = {"fuel": 0, "fuel_block": 0, "levy": 0, "government_discount": 0}
HALF_OF_APRIL = {"start": "2025-04-16", "metering_period": {"start": "2025-04-01", "end": "2025-05-01"}}


def bill_of(plan, kwh=None, *, usage=None, units=NO_UNITS, **request):
    """April 2025, unless `request` says otherwise. Every bill must survive being stored and worded."""
    if "kva" in str(TERMS[plan].size):
        request["contract"] = {"kva": 6} | request.get("contract", {})
    request = {"start": "2025-04-01", "end": "2025-05-01", "usage": usage or {"kwh": kwh}} | request
    bill = price_quote(TariffBook(), QuoteRequest(plan=plan, units=units, **request))
    assert snapshot.read_bill(snapshot.write(bill)) == bill
    assert all(row.label and row.working for row in word_bill(bill).sections[0].rows)
    return bill


def amounts(bill, *kinds):
    return [str(line.amount) for line in bill.lines if line.kind in kinds]


@pytest.mark.parametrize(
    ("end", "cap", "block"),
    [
        ("2020-01-31", 40700, "0.50"),
        ("2020-02-29", 40700, "-0.74"),
        ("2025-05-31", 40700, "33.66"),
        ("2025-05-31", None, "59.40"),
    ],
)
def test_the_published_block_amounts(end, cap, block):
    publish("block", fuel=KANSAI_FUEL | {"block_rate": "2.475", "cap": cap})
    bill = bill_of("block", 0, start=end[:8] + "01", end=end, units={"levy": 0})
    assert amounts(bill, "fuel") == [block]


def test_a_block_is_due_whatever_the_use_and_counts_for_levy_and_discount():
    publish("block")
    units = {"fuel": "2.24", "fuel_block": "33.66", "levy": "3.98", "government_discount": "2"}
    for kwh in (0, 15):
        bill = bill_of("block", kwh, units=units)
        assert [str(line.amount) for line in bill.lines] == ["522.58", "33.66", "-30.00"]
        assert (bill.kwh, bill.levy.amount, bill.total) == (kwh, 59, 585)
    assert amounts(bill_of("block", 16, units=units), "energy", "fuel") == ["20.21", "33.66", "2.24"]


def test_proration_scales_the_block_its_fuel_and_each_tier():
    publish("block")
    bill = bill_of("block", 200, units=NO_UNITS | {"fuel": 1, "fuel_block": "33.66"}, **HALF_OF_APRIL)
    assert [line.quantity for line in bill.lines if line.kind == "energy"] == [53, 90, 49]
    assert amounts(bill, "block", "fuel") == ["261.29", "16.83", "192.00"]


def test_a_published_unit_without_its_block_amount_holds_the_bill():
    publish("block-published")
    with pytest.raises(MissingInput, match="minimum block"):
        bill_of("block-published", 100, units={"fuel": 1})


@pytest.mark.parametrize(
    ("given", "fuel"),
    [
        ({}, ["33.66", "22.40"]),
        ({"fuel": 1}, ["33.66", "10.00"]),
        ({"fuel_block": 0}, ["0.00", "22.40"]),
        ({"fuel_block": 5}, ["5.00", "22.40"]),
    ],
)
def test_the_formula_gives_what_a_quote_leaves_out(given, fuel):
    publish("block")
    assert amounts(bill_of("block", 25, units=given), "fuel") == fuel


def test_options_come_in_their_order():
    publish("block")
    bill = bill_of("block", 260, contract={"options": ["two_years", "paper", "direct_debit", "all_electric"]})
    # 8% of 522.58 + 105 × 20.21 + 140 × 25.61 = 6,230.03
    found = [(line.code, str(line.amount)) for line in bill.lines if line.code]
    assert found == [
        ("all_electric", "-498.40"),
        ("two_years", "-52.00"),
        ("paper", "220.00"),
        ("direct_debit", "-55.00"),
    ]
    assert bill.total == 5844
    with pytest.raises(Refusal, match="no option “other”"):
        bill_of("block", 260, contract={"options": ["other"]})


def test_a_cap_is_prorated_and_a_monthly_option_is_not():
    publish("block")
    bill = bill_of("block", 1000, contract={"options": ["all_electric", "direct_debit"]}, **HALF_OF_APRIL)
    assert amounts(bill, "option", "monthly_option") == ["-1650.00", "-55.00"]


def test_a_monthly_discount_follows_the_minimum_and_stops_at_zero():
    publish("block", options={"big": named("見本", monthly=-1000)}, minimum={"charge": 600})
    bill = bill_of("block", 0, contract={"options": ["big"]}, units=NO_UNITS | {"levy": 4})
    assert amounts(bill, "minimum", "monthly_option") == ["77.42", "-600.00"]
    assert (bill.minimum_charge, bill.charge, bill.total) == (600, 0, 60)


def test_an_adjustment_per_kw_is_prorated_not_halved_and_needs_its_month():
    plan = publish("capacity")
    with pytest.raises(MissingInput, match="no unit of “capacity” for bill month 2025-05"):
        bill_of("capacity", 0)
    AdjustmentUnit.objects.create(plan=plan, code="capacity", bill_month=date(2025, 5, 1), yen="-80.55")
    assert amounts(bill_of("capacity", 0), "adjustment") == ["-241.65"]
    assert amounts(
        bill_of("capacity", 0, units=NO_UNITS | {"capacity": 101}, **HALF_OF_APRIL), "adjustment"
    ) == ["151.50"]


def test_ten_amperes_count_as_a_kw():
    sized = {"size": {"unit": "amperes"}, "basic": {"table": {15: 400}}, "block": None, "fuel": KANSAI_FUEL}
    publish("capacity", **sized)
    bill = bill_of("capacity", 10, contract={"amperes": 15}, units=NO_UNITS | {"capacity": 100})
    assert amounts(bill, "adjustment") == ["150.00"]


@pytest.mark.parametrize(
    ("spot", "unit"), [(("12.62", "12.64"), "1.22"), (("9",), "0.00"), (("6",), "-1.18")]
)
def test_a_unit_from_the_mean_spot_price(spot, unit):
    publish("spot-linked")
    add_spot("2025-04-01", "2025-04-30", spot)
    with pytest.raises(MissingInput, match="2025-04-01 to 2025-04-30"):
        bill_of("spot-linked", 1)
    add_spot("2025-04-30", "2025-05-01", spot)
    assert amounts(bill_of("spot-linked", 1), "adjustment") == [unit]


def test_the_window_of_a_mean_has_its_own_days_and_hours():
    link = {
        "upper": 0,
        "lower": 0,
        "loss_percent": 0,
        "months_before": 2,
        "first_day": 21,
        "start": "00:30",
        "end": "01:00",
    }
    publish("spot-linked", adjustments={"spot": named("見本", per="kwh", from_spot=link)})
    add_spot("2025-03-21", "2025-04-21", ("1", "20"))
    assert amounts(bill_of("spot-linked", 1), "adjustment") == ["22.00"]


@pytest.mark.parametrize(
    ("rule", "line"),
    [
        # 15.41 gives 18.20 and 5.00 gives 5.90, each for 720 half-hours of 0.1234 and 0.2 kWh.
        ({}, "2466.63"),
        ({"unit_rounding": "half_up"}, "2468.96"),
        ({"floor": 6, "cap": 15, "fee": "0.5"}, "2731.28"),
    ],
)
def test_a_market_line_sums_unrounded_kwh_at_each_half_hours_unit(rule, line):
    publish("market", market={"loss_percent": "6.9", **rule})
    add_spot("2025-04-01", "2025-05-01", ("15.41", "5.00"))
    bill = bill_of("market", usage={"half_hours": ["0.1234", "0.2"] * 720})
    assert (amounts(bill, "energy", "market", "fuel"), bill.kwh) == (["3495.00", line], 233)


def test_a_market_plan_needs_half_hours_and_every_price():
    publish("market")
    add_spot("2025-04-01", "2025-04-29")
    with pytest.raises(MissingInput, match="half-hourly"):
        bill_of("market", 100)
    with pytest.raises(MissingInput, match="2, the first on 2025-04-29"):
        bill_of("market", usage={"half_hours": [0] * 1440})


def test_a_basic_charge_per_day():
    publish("per-day")
    assert amounts(bill_of("per-day", 1, end="2025-05-03"), "basic") == ["2380.80"]
    assert amounts(bill_of("per-day", 0, **HALF_OF_APRIL), "basic") == ["558.00"]


@pytest.mark.parametrize(("kva", "basic"), [(6, "1512.00"), (7, "2160.00"), (12, "2721.60")])
def test_a_stepped_basic_charge(kva, basic):
    publish("stepped")
    assert amounts(bill_of("stepped", 1, contract={"kva": kva}), "basic") == [basic]


def test_a_flat_tier_is_unhalved_and_prorated_with_its_width():
    publish("flat")
    assert amounts(bill_of("flat", 0), "basic", "energy") == ["1200.00", "13847.63"]
    bill = bill_of("flat", 210, units=NO_UNITS | {"fuel": 1}, **HALF_OF_APRIL)
    assert amounts(bill, "energy", "fuel") == ["6923.81", "394.10", "210.00"]


def test_a_flat_tier_can_stand_without_a_basic_charge():
    publish("flat", size=None, basic=None)
    assert bill_of("flat", 401, contract={"kva": None}).total == 13887


def test_a_plan_with_no_fixed_charge_has_an_empty_block():
    publish("block-published", block={"kwh": 0, "charge": 0})
    assert bill_of("block-published", 100, units=NO_UNITS | {"fuel": 1}).total == 2121


@pytest.mark.parametrize(
    ("factor", "kwh", "basic"),
    [(90, 1, "5700.00"), (85, 1, "6000.00"), (60, 1, "6300.00"), (90, 0, "3000.00")],
)
def test_a_stepped_power_factor(factor, kwh, basic):
    publish("power-factor")
    assert amounts(bill_of("power-factor", kwh, contract={"power_factor": factor}), "basic") == [basic]
    with pytest.raises(Refusal, match="contract's power factor"):
        bill_of("power-factor", kwh)


def test_named_seasons_split_each_band():
    publish("seasons")
    # 16 November to 15 December 2025: 9 workdays and 6 holidays, then 11 and 4. A day has 28 daytime kWh.
    bill = bill_of("seasons", usage={"half_hours": [1] * 1440}, start="2025-11-16", end="2025-12-16")
    found = [
        (line.label.ja, line.quantity, str(line.unit_price)) for line in bill.lines if line.kind == "energy"
    ]
    assert found == [
        ("電力量料金 平日昼間 春秋", 252, "24.74"),
        ("電力量料金 平日昼間 夏冬", 308, "27.63"),
        ("電力量料金 休日昼間 春秋", 168, "18.61"),
        ("電力量料金 休日昼間 夏冬", 112, "22.01"),
        ("電力量料金 夜間", 600, "14.59"),
    ]


def test_a_total_is_shared_among_named_seasons_by_days_in_every_tier():
    tiers = [
        {"up_to": 100, "price": 10, "season_prices": {"peak": 20}},
        {"price": 30, "season_prices": {"peak": 40}},
    ]
    publish("seasons", energy={"bands": [{"tiers": tiers}]})
    bill = bill_of("seasons", 301, start="2025-02-22", end="2025-03-22")
    assert [line.quantity for line in bill.lines if line.kind == "energy"] == [75, 25, 151, 50]


def test_another_schemes_points():
    publish("points")
    bill = bill_of("points", 100, units=NO_UNITS | {"levy": "3.98"})
    assert (bill.total, bill.points, bill.points_basis.scheme.ja) == (4798, 94, "見本ポイント")
    assert [TERMS["points"].points.fits(number) for number in ("1" * 12, "1" * 13, "1" * 12 + "\n")] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("plan", "changes", "cause"),
    [
        ("block", {"size": {"unit": "kva"}}, "no size"),
        ("block", {"block": {"kwh": 120, "charge": 1}}, "above the block"),
        ("block", {"fuel": KANSAI_FUEL}, "minimum block"),
        ("stepped", {"basic": None}, "needs a basic charge"),
        ("block", {"fuel": None}, "do without fuel"),
        ("block", {"options": {"x": named("見本", monthly=1, percent=1)}}, "exactly one"),
        ("block", {"options": {"x": named("見\n本", monthly=1)}}, "one line"),
        ("block", {"adjustments": {"x": named("見本", per="kw")}}, "deemed"),
        ("block", {"adjustments": {"levy": named("見本", per="kwh")}}, "reserved"),
        ("market", {"area": "10"}, "Okinawa"),
        ("flat", {"energy": {"bands": [{"tiers": [{"charge": 1}]}]}}, "first tier"),
        ("seasons", {"seasons": {}}, "no season"),
        (
            "seasons",
            {"seasons": {"peak": named("見本", ranges=[{"first": "03-01", "last": "02-28"}])}},
            "02-29",
        ),
        (
            "points",
            {"points": {"yen_per_point": 1, "scheme": {"ja": "見本"}, "number_pattern": "("}},
            "regular",
        ),
    ],
)
def test_rules_that_do_not_fit_are_refused(plan, changes, cause):
    with pytest.raises(Refusal, match=cause):
        Terms.model_validate(DOCUMENTS[plan] | changes)


@pytest.mark.parametrize("code", TERMS)
def test_every_rule_is_described_once(code):
    keys = [row.key for section in describe_terms(TERMS[code]) for row in section.rows]
    assert len(keys) == len(set(keys))
    priced = [
        key
        for key, _rule in TERMS[code].rules()
        if key.split(".")[0] in ("block", "market", "options", "adjustments", "seasons")
    ]
    assert [key for key in priced if not any(each.startswith(key) for each in keys)] == []


@pytest.mark.parametrize(("monthly", "rises"), [(-60, False), (-50, True)])
def test_a_smaller_discount_is_a_price_rise(monthly, rises):
    old = TERMS["block"]
    option = old.options["direct_debit"].model_copy(update={"monthly": Decimal(monthly)})
    assert may_raise_a_bill(old, old.changed(options=old.options | {"direct_debit": option})) == rises
