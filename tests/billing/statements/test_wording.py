from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from django.template import Context, Template
from django.utils import translation

from billing.rating.results import Adjustment
from billing.statements.wording import word_bill
from common import formats
from tests.billing.statements import samples
from tests.support import factories

pytestmark = pytest.mark.django_db


def figures(rows):
    return [(row.working, row.amount) for row in rows]


def by_kind(rows):
    return {row.kind: row for row in rows}


@pytest.mark.parametrize(
    ("value", "places", "shown"),
    [
        (1200, 0, "1,200"),
        (Decimal("1.50"), 0, "1.5"),
        (Decimal("-1144"), 2, "-1,144.00"),
        (Decimal("0.233"), 2, "0.233"),
        (Decimal("-0.00"), 2, "0.00"),
    ],
)
def test_numbers_lose_no_digit(value, places, shown):
    assert formats.number(value, places) == shown


@pytest.mark.parametrize(
    ("language", "shown"),
    [("en", "6,968 yen 10 Jan 2026 – 9 Feb 2026"), ("ja", "6,968円 2026年1月10日～2026年2月9日")],
)
def test_a_period_is_shown_to_its_last_billed_day(language, shown):
    template = Template("{% load bill_formats %}{{ 6968|yen }} {{ start|period:end }}")
    with translation.override(language):
        assert template.render(Context({"start": date(2026, 1, 10), "end": date(2026, 2, 10)})) == shown


def test_a_supply_point_is_grouped():
    assert formats.supply_point("0412345678901234567890") == "04-1234-5678-9012-3456-7890"


def test_an_ordinary_bill_from_lines_to_points():
    worded = word_bill(factories.make_invoice().bill)
    (section,) = worded.sections
    assert figures(section.rows) == [
        ("1 contract × 858.00 yen", "858.00 yen"),
        ("120 kWh × 20.93 yen", "2,511.60 yen"),
        ("140 kWh × 25.25 yen", "3,535.00 yen"),
        ("260 kWh × 0.77 yen", "200.20 yen"),
        ("260 kWh × -4.50 yen", "-1,170.00 yen"),
    ]
    assert section.rows[2].note == "Use above 120 kWh, up to 300 kWh."
    assert [row.amount for row in worded.totals] == [
        "5,934 yen",
        "1,034 yen",
        "6,968 yen",
        "633 yen",
    ]
    assert worded.totals[0].working == "The lines above come to 5,934.80 yen"
    assert [row.amount for row in worded.points] == [
        "6,968 yen",
        "-539 yen",
        "-1,034 yen",
        "5,395 yen",
        "26 pt",
    ]
    (fuel,) = worded.adjustments
    assert fuel.window == "September 2025 – November 2025"
    assert figures(fuel.steps)[2:] == [
        ("(49,200 - 45,900) × 0.233 ÷ 1,000", "+0.77 yen"),
        ("260 kWh × 0.77 yen", "200.20 yen"),
    ]


def test_no_use_and_the_minimum_are_explained():
    basic, minimum = word_bill(factories.make_invoice(0, amperes=10).bill).sections[0].rows
    assert basic.working == "1 contract × 286.00 yen × 50%"
    assert "With no use, 50% is charged." in basic.note
    assert (minimum.amount, minimum.note) == (
        "115.24 yen",
        "Brings the charge up to the minimum of 258.24 yen.",
    )


def test_first_block_contract_power_and_cap():
    contract = factories.make_contract("greena-night-a")
    factories.add_half_hours(contract, 6200)
    factories.run_bills()
    worded = word_bill(factories.invoice_of(contract).bill)
    assert figures(worded.sections[0].rows)[0] == ("2,200.00 yen + 2 × 396.00 yen", "2,992.00 yen")
    assert [row.amount for row in worded.sections[0].demand] == ["12.4 kW", "No record", "12 kW"]
    steps = by_kind(worded.adjustments[0].steps)
    assert (steps["cap"].amount, steps["unit"].amount) == ("40,700 yen", "+2.24 yen")


def test_power_factor_excess_and_relief():
    worded = word_bill(samples.busiest_high_voltage().bill)
    rows = by_kind(worded.sections[0].rows)
    assert rows["basic"].note == "A power factor of 97% takes 12% off."
    assert figures([rows["excess"]]) == [("100 kW × 2,031.70 yen × 0.88 × 1.5", "268,184.40 yen")]
    # 1,512,000 kWh × 3.98 = 6,017,760
    assert figures([by_kind(worded.totals)["relief"]]) == [("6,017,760 yen × 80% × 50%", "-2,407,104 yen")]


def test_each_part_has_a_section_and_they_share_one_fuel_working():
    worded = word_bill(samples.with_one_offs(samples.in_parts()).bill)
    first, second, whole = worded.sections
    assert first.title.startswith("10 Jan 2026 – 24 Jan 2026") and "30 A" in first.title
    assert second.rows[0].working == "1 contract × 1,144.00 yen × 16/31 days"
    assert [row.label for row in whole.rows] == ["Works 0"]
    assert [row.kind for row in worded.totals[-2:]] == ["apart", "amount_due"]
    (fuel,) = worded.adjustments
    assert [row.kind for row in fuel.steps].count("amount") == 2


def test_a_published_unit_has_no_formula():
    bill = factories.make_invoice().bill
    bill.parts = (replace(bill.parts[0], fuel=Adjustment(Decimal("-10.27"))),)
    (fuel,) = word_bill(bill).adjustments
    assert (fuel.window, fuel.prices, fuel.steps[0].amount) == ("", [], "-10.27 yen")


def test_a_cancellation_reverses_amounts_but_not_prices():
    worded = word_bill(factories.make_invoice().bill, sign=-1)
    assert figures(worded.sections[0].rows)[1] == ("120 kWh × 20.93 yen", "-2,511.60 yen")
    assert (by_kind(worded.totals)["total"].amount, worded.points[-1].amount) == ("-6,968 yen", "-26 pt")
