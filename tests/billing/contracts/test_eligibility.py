from datetime import date

import pytest

from billing.contracts.models import Conditions, Contract, Customer, EligibilityException, SupplyPoint
from billing.contracts.validation import review_contract
from common.errors import Refusal
from tariffs.book import TariffBook
from tests.billing.contracts.rows import NOW, factory, home, point, workshop


def plan_c(number=1, **cells):
    return home(number, plan="nanaco-eco-c", amperes="") | cells


def same_site(row):
    return row | {"customer_id": "C1", "email": "sample1@example.jp"}


@pytest.mark.parametrize(
    ("row", "size"),
    [
        (workshop(kw="", breaker_amperes="30", wiring="3p3w"), 10),  # 30 × 200 × 1.732 ÷ 1,000 = 10.392
        (workshop(kw="", breaker_amperes="60", wiring="三相3線式"), 21),  # 60 × 346.4 ÷ 1,000 = 20.784
        (plan_c(breaker_amperes="60", wiring="1p3w"), 12),  # 60 × 200 ÷ 1,000
        (plan_c(breaker_amperes="40", wiring="1p2w200", kva="8"), 8),  # 40 × 200 ÷ 1,000
        (plan_c(breaker_amperes="65", wiring="1p2w100"), 7),  # 65 × 100 ÷ 1,000 = 6.5, half up
        (plan_c(connected_load_kva="6"), 6),  # 6 × 0.95 = 5.7
        (plan_c(connected_load_kva="14"), 13),  # 5.7 + 8 × 0.85 = 12.5, half up
        (plan_c(connected_load_kva="30"), 25),  # 5.7 + 11.9 + 10 × 0.75 = 25.1
        (plan_c(connected_load_kva="60"), 47),  # 5.7 + 11.9 + 22.5 + 10 × 0.65 = 46.6
    ],
)
def test_size_from_the_main_breaker_or_the_connected_load(load, row, size):
    load(row)

    assert Conditions.objects.get().contract_terms().size == size


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (plan_c(breaker_amperes="60"), "wiring"),
        (plan_c(breaker_amperes="60", wiring="1p3w", kva="10"), "kva"),
        (plan_c(breaker_amperes="60", wiring="1p3w", connected_load_kva="9"), "connected_load_kva"),
        (home(breaker_amperes="30", wiring="1p3w"), "breaker_amperes"),
        (workshop(connected_load_kva="9"), "connected_load_kva"),
    ],
)
def test_equipment_that_gives_no_certain_size(refused, row, column):
    assert list(refused(row)) == [(2, column)]


@pytest.mark.parametrize(
    ("row", "column", "rule"),
    [
        (home(supply_point=point(1, "03")), "supply_point", "area"),
        (plan_c(kva="5"), "kva", "size"),
        (plan_c(kva="50"), "kva", "size"),
        (workshop(kw="50"), "kw", "size"),
        (home(customer_type="法人"), "customer_type", "individuals_only"),
        (factory(plan="milife-hv-temporary-a", end="2026-04-01"), "end", "term"),
    ],
)
def test_a_rule_holds_until_an_exception_is_recorded(load, refused, row, column, rule):
    assert "give a reason in the column “exception”" in refused(row)[2, column]

    load(row | {"exception": "承認済み"})
    assert load(row | {"exception": ""}).unchanged == 1

    recorded = EligibilityException.objects.values_list("rule", "reason", "recorded_by", "recorded_at")
    assert recorded.get() == (rule, "承認済み", "clerk", NOW)


def test_just_inside_the_limits_no_exception_is_recorded(load):
    temporary = factory(3, plan="milife-hv-temporary-a", end="2026-03-31")

    assert load(plan_c(1, kva="6"), plan_c(2, kva="49", exception="不要"), temporary).created == 3
    assert not EligibilityException.objects.exists()


def test_an_exception_does_not_make_a_size_exist(refused):
    assert list(refused(home(amperes="25", exception="承認済み"))) == [(2, "amperes")]


def test_contracts_at_one_site_must_stay_under_50_kw_together(load, refused):
    load(home(1, amperes="60"))

    # 60 A counts as 6 kW: 6 + 44 = 50 is too much, and 6 + 43 = 49 is not.
    assert "come to 50 kW" in refused(same_site(plan_c(2, kva="44", address="見本市 １－１")))[2, "kva"]
    assert load(same_site(plan_c(2, kva="43"))).created == 1


@pytest.mark.parametrize(
    "other",
    [
        workshop(2, kw="30"),
        same_site(workshop(2, kw="30", address="別荘町2")),
        same_site(workshop(2, kw="30", start="2025-07-01")),
        same_site(plan_c(2, kva="30")),
        same_site(factory(2)),
    ],
    ids=["customer", "address", "dates", "area", "voltage"],
)
def test_the_combined_limit_needs_everything_in_common(load, other):
    assert load(workshop(1, kw="30", end="2025-07-01"), other).created == 2


def test_one_reason_covers_a_site_until_it_grows(load, refused):
    first, second = workshop(1, kw="30"), same_site(workshop(2, kw="25"))
    load(first, second | {"exception": "承認済み"})

    assert load(first | {"end": "2026-01-01"}).updated == 1
    assert EligibilityException.objects.values_list("contract__code", "rule").get() == ("K2", "combined_size")
    assert "come to 56 kW" in refused(same_site(workshop(3, kw="1")))[2, "kw"]


def test_becoming_a_company_is_checked_against_contracts_outside_the_file(load, refused):
    load(home(1))

    assert "contract K1 is only for individuals" in refused(same_site(factory(2)))[2, "customer_type"]


def test_a_form_gets_the_same_rules(load):
    load(workshop(1, kw="30"))
    book, start = TariffBook(), date(2025, 5, 1)
    contract = Contract(code="K2", customer=Customer.objects.get(), site_address="見本市1-1", start=start)
    conditions = Conditions(plan=book.plan("greena-power"), kw=20, effective_from=start)

    contract.supply_point = SupplyPoint.objects.get()
    with pytest.raises(Refusal, match="overlaps contract K1") as error:
        review_contract(contract, conditions, book)
    assert error.value.field == "supply_point"

    contract.supply_point = SupplyPoint(number=point(2, "02"))
    assert list(review_contract(contract, conditions, book)) == ["combined_size"]  # 30 + 20 = 50

    stored = Contract.objects.get()
    assert review_contract(stored, stored.conditions.get(), book) == {}
