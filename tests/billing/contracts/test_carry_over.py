"""What a contract keeps when its plan changes."""

from datetime import date

import pytest

from billing.contracts.changes import carry_over
from billing.contracts.models import OPTION_FIELDS, SIZE_FIELDS, Conditions
from tariffs.book import TariffBook

RATES = {"basic": "2031.70", "summer": "31.50", "other": "30.25"}
PLAIN = {"kw": 600, "procurement_exempt": True, "rates": RATES}
NEUTRAL = PLAIN | {
    "carbon_neutral": True,
    "certificate": "j_credit",
    "certificate_origin": "見本県",
    "rates": RATES | {"carbon_neutral": "1.10"},
}


def kept(plan, **options):
    book = TariffBook()
    terms = book.version_on(book.plan(plan).pk, date(2026, 1, 1)).terms
    new = carry_over(Conditions(reserve="line", **NEUTRAL), terms, **options)
    return {name: value for name in (*SIZE_FIELDS, *OPTION_FIELDS, "rates") if (value := getattr(new, name))}


@pytest.mark.parametrize(
    ("plan", "expected"), [("milife-hv-power", NEUTRAL), ("greena-power", {"kw": 600}), ("nanaco-eco-b", {})]
)
def test_only_what_applies_to_the_new_plan_is_kept(db, plan, expected):
    assert kept(plan) == expected


def test_a_reserve_keeps_its_kind(db):
    assert kept("milife-hv-reserve-a")["reserve"] == "line"


def test_carbon_neutrality_takes_its_certificate_and_price_with_it(db):
    assert kept("milife-hv-power", drop_carbon_neutral=True) == PLAIN
