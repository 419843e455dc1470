"""Periods in which the size, plan or price changes."""

from decimal import Decimal

from billing.rating.inputs import OneOff, Relief
from common.text import Text
from tests.billing.rating.pricing import amounts, part, price, quantities
from tests.support.factories import HV_RATES


def test_a_size_change_shares_a_total_by_days_times_size():
    bill = price(part("nanaco-eco-b", 10, 30), part("nanaco-eco-b", 21, 60), kwh=400)
    # 10 × 30 = 300 and 21 × 60 = 1,260, so 400 × 300 ÷ 1,560 = 76.9.
    assert [each.kwh for each in bill.parts] == [77, 323]
    # 858 × 10 ÷ 31 and 1,716 × 21 ÷ 31.
    assert amounts(bill, "basic") == ["276.77", "1162.45"]
    # Tier widths 120 and 180 become 39 and 58, then 81 and 122.
    assert quantities(bill) == [39, 38, 81, 122, 120]
    # 1,439.22 + 120 × 20.93 + 160 × 25.25 + 120 × 27.89 = 11,337.62, with a levy of 400 × 3.98.
    assert (bill.charge, bill.levy.amount, bill.total) == (11337, 1592, 12929)


def test_with_half_hours_each_part_has_its_own_kwh_and_the_last_takes_the_rest():
    bill = price(part("nanaco-eco-b", 10, 30), part("nanaco-eco-c", 21, 8), watt_hours=[201])
    # 480 × 0.201 = 96.48, of 299.088 in all.
    assert [each.kwh for each in bill.parts] == [96, 203]


def test_the_minimum_charge_is_tested_once_for_the_whole_invoice():
    bill = price(part("nanaco-eco-b", 10, 10), part("nanaco-eco-b", 21, 15), kwh=0)
    # 143 × 10 ÷ 31 = 46.12 and 214.50 × 21 ÷ 31 = 145.30, topped up to 258.24.
    assert amounts(bill, "minimum") == ["66.82"]
    assert bill.total == 258


def test_a_part_without_use_pays_its_full_basic_charge_if_the_month_had_some():
    bill = price(
        part("nanaco-eco-b", 1, 30), part("nanaco-eco-b", 30, 40), watt_hours=[0] * 48 + [100] * 1440
    )
    assert amounts(bill, "basic") == ["27.67", "1107.09"]


def test_tapros_tests_its_discount_and_floors_its_levy_part_by_part():
    watt_hours = [110] * 480 + [1000] * 1008
    bill = price(part("tapros-power", 10, 5), part("tapros-power", 21, 10), watt_hours=watt_hours)
    assert [each.kwh for each in bill.parts] == [53, 1008]
    # Limits are 250 × 0.32 = 80 and 500 × 0.67 = 335, so only the first part earns 5 × 50 × 10 ÷ 31.
    assert amounts(bill, "discount") == ["-80.64"]
    # The second part's first tier is 750 × 0.67 = 502.5, rounded up.
    assert quantities(bill) == [53, 503, 505]
    # 210.94 and 4,011.84; in one piece it would be 4,222.
    assert bill.levy.amount == 210 + 4011


def test_the_excess_charge_is_paid_once():
    periods = [part("milife-hv-power", days, kw, rates=HV_RATES) for days, kw in [(10, 600), (21, 620)]]
    bill = price(*periods, kwh=47000, peak=640, power_factor=Decimal(100))
    # 40 kW × 1,690.70 × 0.85 × 1.5
    assert amounts(bill, "excess") == ["86225.70"]


def test_relief_covers_the_certified_share():
    period = part("milife-hv-power", 31, 600, rates=HV_RATES)
    relief = Relief(Decimal("0.8"), Decimal("0.755"))
    bill = price(period, kwh=47001, peak=150, power_factor=Decimal(100), relief=relief)
    # 47,001 × 3.98 = 187,063.98; 187,063 × 0.755 × 0.8 = 112,986.05.
    assert (bill.levy.gross, bill.levy.relieved, bill.levy.amount) == (187063, 112986, 74077)


def test_a_taxable_one_off_joins_the_total_and_any_other_stays_apart():
    one_offs = (OneOff(Text("工事費"), 1100), OneOff(Text("違約金"), 500, taxable=False))
    bill = price(part("nanaco-eco-b", 31, 30), kwh=100, one_offs=one_offs)
    # 858 + 2,093 + 1,100 and a levy of 398.
    assert (bill.total, bill.tax, bill.amount_due) == (4449, 404, 4949)


def test_a_credit_is_not_topped_up_to_the_minimum_nor_lost_when_it_exceeds_the_charge():
    bill = price(part("nanaco-eco-b", 31, 10), kwh=0, one_offs=(OneOff(Text("お詫び"), -1000),))
    assert (bill.total, bill.amount_due) == (258 - 1000, 258 - 1000)
